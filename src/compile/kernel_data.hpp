// The read-only numbers of a kernel. Like tuning, each is declared once by name, and the kernel gets an accessor of
// that name, so no header works out an offset. Other values need no other kernel.
#pragma once

#include <string>
#include <vector>

#include "base/alarm.hpp"
#include "base/table_layout.hpp"

namespace lockstep {

/// A named number, or a table of them.
template <class T>
struct DataItem {
  std::string name;
  std::vector<T> values;
  bool is_table = false;
  std::vector<TableLayout> by_columns{};
};

/// The data of one fragment of a kernel. They become a struct with a static function for each name:
/// `integer("rows", 9)` is read as `Type::rows(data)`, and a table likewise gives a pointer.
struct FragmentData {
  std::string type{};  ///< The name of that struct. It is empty if the fragment has no data.
  std::vector<DataItem<double>> reals{};
  std::vector<DataItem<int>> ints{};
  std::vector<Alarm> alarms{};  ///< Their cells count from `Type::alarms(data)`.

  void real(const std::string& name, double value) { reals.push_back({name, {value}}); }
  void integer(const std::string& name, int value) { ints.push_back({name, {value}}); }
  void table(const std::string& name, std::vector<double> values, std::vector<TableLayout> by_columns = {}) {
    reals.push_back({name, std::move(values), true, std::move(by_columns)});
  }
  void table(const std::string& name, std::vector<int> values, std::vector<TableLayout> by_columns = {}) {
    ints.push_back({name, std::move(values), true, std::move(by_columns)});
  }
};

/// Where an item lies among all of a kernel's reals, or all its integers.
struct DataPlace {
  std::size_t offset;
  std::size_t size;
};

/// The data of all a kernel's fragments, laid out in one array of reals and one of integers.
///
/// The fragment that was appended first lies last. That is the model, so the length of its last table moves nothing
/// else, and does not show in the source.
class KernelData {
 public:
  KernelData();

  void append(FragmentData data);
  /// The C++ that defines every fragment's struct.
  std::string definitions() const;

  /// All of them, as a team of this size reads them.
  std::vector<double> reals(int team) const;
  std::vector<int> ints(int team) const;
  /// For the host to replace a table's values. `type` and `name` are as they were declared.
  DataPlace place_of_reals(std::string_view type, std::string_view name) const;
  DataPlace place_of_ints(std::string_view type, std::string_view name) const;

  /// Each has a cell of its own, counted over all fragments. The first is the workspace's.
  const std::vector<Alarm>& alarms() const { return alarms_; }
  /// Whether some fragment has a check that can end the run. The workspace's does not count.
  bool has_fatal_checks() const;

 private:
  struct Fragment {
    FragmentData data;
    std::size_t first_alarm;
  };

  template <class T>
  using Items = std::vector<DataItem<T>> FragmentData::*;

  /// Calls `visit(fragment's type, item, offset)` on the reals or the integers, in the order in which they lie.
  template <class T, class Visit>
  void lay_out(Items<T> items, Visit visit) const;
  template <class T>
  std::vector<T> flattened(Items<T> items, int team) const;
  template <class T>
  DataPlace place_of(Items<T> items, std::string_view type, std::string_view name) const;

  std::vector<Fragment> fragments_;
  std::vector<Alarm> alarms_;
};

}  // namespace lockstep
