// Starts that a job gives, for chains whose state is numbers.
#pragma once

#include "plan/plan.hpp"

namespace lockstep {

/// One or more points. Chain k takes point k, counting round again if there are fewer points than chains.
struct Starts {
  std::size_t dim = 1;
  std::vector<double> values;  ///< [point][coordinate]. NaN keeps the kernel's own start.

  std::size_t points() const { return values.size() / dim; }
  double at(u64 chain, std::size_t coordinate) const { return values[chain % points() * dim + coordinate]; }
  /// Has the plan write them, if there are any, to a field of the state.
  void place(Plan& plan, const std::string& field) const;
};

/// From a number, a list of them, or a table with a column for each of `names`. Empty if the job gives none.
Starts read_starts(Planning& planning, const std::vector<std::string>& names);
/// The same for one whole number in a range.
Starts read_whole_starts(Planning& planning, double least, double most);

/// If --init is a table that names a Stan program's parameters, a start for each of its rows, on the declared scale.
std::vector<language::DataFile> read_named_starts(Planning& planning, const std::vector<Variable>& declared);

}  // namespace lockstep
