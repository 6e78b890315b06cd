#include "compile/kernel_data.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "base/error.hpp"
#include "kernels/arguments.hpp"

namespace lockstep {
namespace {

/// A table begins at a multiple of this. In f32 that is a cache line, and two of the sectors that a GPU fetches.
constexpr std::size_t kTableAlignment = 16;

/// `array` is the member of a kernel's `Data` that holds the item, and `type` that of its numbers.
template <class T>
std::string accessor(const DataItem<T>& item, std::size_t offset, const char* type, const char* array) {
  if (item.is_table)
    return fmt::format("static LOCKSTEP_FN const {}* {}(const Data& data) {{ return data.{} + {}; }}\n", type,
                       item.name, array, offset);
  return fmt::format("static LOCKSTEP_FN {} {}(const Data& data) {{ return data.{}[{}]; }}\n", type, item.name, array,
                     offset);
}

template <class T>
void store_by_columns(const TableLayout& matrix, const std::vector<T>& table, T* stored) {
  const std::size_t rows = matrix.rows;
  const std::size_t columns = matrix.columns;
  for (std::size_t row = 0; row < rows; ++row)
    for (std::size_t column = 0; column < columns; ++column)
      stored[matrix.offset + column * rows + row] = table[matrix.offset + row * columns + column];
}

}  // namespace

KernelData::KernelData() {
  alarms_.push_back({Alarm::Kind::kFatal,
                     "the kernel needed more of the GPU's workspace than was set aside for it, which is a fault in "
                     "lockstep. The CPU back end has no such limit.",
                     kWorkspaceAlarm});
}

bool KernelData::has_fatal_checks() const {
  return std::ranges::any_of(
      alarms_, [](const Alarm& alarm) { return alarm.kind == Alarm::Kind::kFatal && alarm.cell != kWorkspaceAlarm; });
}

void KernelData::append(FragmentData data) {
  if (data.type.empty()) return;
  for (const Fragment& other : fragments_)
    if (other.data.type == data.type) fail("the data {} are declared twice.", data.type);
  const std::size_t first_alarm = alarms_.size();
  for (const Alarm& alarm : data.alarms) alarms_.push_back({alarm.kind, alarm.message, first_alarm + alarm.cell});
  fragments_.push_back({std::move(data), first_alarm});
}

template <class T, class Visit>
void KernelData::lay_out(Items<T> items, Visit visit) const {
  std::size_t offset = 0;
  for (auto fragment = fragments_.rbegin(); fragment != fragments_.rend(); ++fragment) {
    for (const DataItem<T>& item : fragment->data.*items) {
      if (item.is_table) offset = (offset + kTableAlignment - 1) / kTableAlignment * kTableAlignment;
      visit(fragment->data.type, item, offset);
      offset += item.values.size();
    }
  }
}

std::string KernelData::definitions() const {
  std::map<std::string, std::string> members;
  lay_out(&FragmentData::reals, [&](const std::string& type, const DataItem<double>& item, std::size_t offset) {
    members[type] += accessor(item, offset, "Scalar", "reals");
  });
  lay_out(&FragmentData::ints, [&](const std::string& type, const DataItem<int>& item, std::size_t offset) {
    members[type] += accessor(item, offset, "int", "ints");
  });
  std::string source;
  for (const auto& [data, first_alarm] : fragments_) {
    if (!data.alarms.empty())
      members[data.type] +=
          fmt::format("static LOCKSTEP_FN int* alarms(const Data& data) {{ return data.alarms + {}; }}\n", first_alarm);
    source += fmt::format("namespace lockstep {{\nstruct {} {{\n{}}};\n}}\n", data.type, members[data.type]);
  }
  return source;
}

template <class T>
std::vector<T> KernelData::flattened(Items<T> items, int team) const {
  std::vector<T> all;
  lay_out(items, [&](const std::string& /*type*/, const DataItem<T>& item, std::size_t offset) {
    all.resize(offset);
    all.insert(all.end(), item.values.begin(), item.values.end());
    if (team == 1) return;
    for (const TableLayout& matrix : item.by_columns) store_by_columns(matrix, item.values, &all[offset]);
  });
  return all;
}

template <class T>
DataPlace KernelData::place_of(Items<T> items, std::string_view type, std::string_view name) const {
  std::optional<DataPlace> place;
  lay_out(items, [&](const std::string& own_type, const DataItem<T>& item, std::size_t offset) {
    if (own_type == type && item.name == name) place = {offset, item.values.size()};
  });
  if (!place) fail("the data {}::{} were never declared.", type, name);
  return *place;
}

std::vector<double> KernelData::reals(int team) const { return flattened(&FragmentData::reals, team); }
std::vector<int> KernelData::ints(int team) const { return flattened(&FragmentData::ints, team); }

DataPlace KernelData::place_of_reals(std::string_view type, std::string_view name) const {
  return place_of(&FragmentData::reals, type, name);
}

DataPlace KernelData::place_of_ints(std::string_view type, std::string_view name) const {
  return place_of(&FragmentData::ints, type, name);
}

}  // namespace lockstep
