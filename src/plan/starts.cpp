#include "plan/starts.hpp"

#include <algorithm>
#include <numeric>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "io/margins.hpp"
#include "io/matrix.hpp"
#include "io/table.hpp"

namespace lockstep {

Starts read_starts(Planning& planning, const std::vector<std::string>& names) {
  const std::string& init = planning.job.init;
  const std::size_t dim = names.size();
  if (init.empty()) return {dim, {}};
  if (std::optional<std::vector<double>> numbers = to_numbers(init)) {
    if (numbers->size() == 1) numbers->assign(dim, numbers->front());
    if (numbers->size() != dim)
      refuse("{} has {} numbers, but there are {}.", option::kInit, numbers->size(), counted(dim, "coordinate"));
    if (!std::all_of(numbers->begin(), numbers->end(), [](double x) { return std::isfinite(x); }))
      refuse("{} must be finite.", option::kInit);
    return {dim, *numbers};
  }
  if (!planning.inputs.exists(init))
    refuse("{} {} is not a number, a list of numbers or a file.", option::kInit, quote(init));
  const Table table =
      read_within_margins(planning.inputs.text(init), init, {.reading = planning.inputs.reading()}, names);
  planning.notes.insert(planning.notes.end(), table.notes.begin(), table.notes.end());
  const bool one_point = table.columns == 1 && dim > 1 && table.rows == dim;
  const std::vector<std::string>& given = one_point ? table.labels : table.header;
  const bool named = std::find_first_of(given.begin(), given.end(), names.begin(), names.end()) != given.end();
  if (!one_point && !named && table.columns != dim)
    refuse("{} has {}, but a start has {}.", init, counted(table.columns, "column"), counted(dim, "coordinate"));
  std::vector<std::size_t> order(dim);
  std::iota(order.begin(), order.end(), 0);
  if (named) order = match_names(names, given, "the names in " + init);
  Starts starts{dim, {}};
  for (std::size_t row = 0; row < (one_point ? 1 : table.rows); ++row)
    for (const std::size_t column : order) starts.values.push_back(table.at(row, column));
  return starts;
}

Starts read_whole_starts(Planning& planning, double least, double most) {
  Starts starts = read_starts(planning, {"x"});
  for (const double value : starts.values)
    if (value < least || value > most || value != std::floor(value))
      refuse("{}: a start must be a whole number from {} to {}, not {}.", option::kInit, least, most, value);
  return starts;
}

void Starts::place(Plan& plan, const std::string& field) const {
  if (!values.empty()) plan.starts.push_back({field, [*this](u64 chain, u32 row) { return at(chain, row); }});
}

}  // namespace lockstep
