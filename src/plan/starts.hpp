// --init, for chains whose state is numbers.
#pragma once

#include "plan/plan.hpp"

namespace lockstep {

/// One or more points. Chain k takes point k, counting round again if there are fewer points than chains.
struct Starts {
  std::size_t dim = 1;
  std::vector<double> values;  ///< [point][coordinate]. NaN keeps the kernel's own start.

  std::size_t points() const { return values.size() / dim; }
  double at(u64 chain, std::size_t coordinate) const { return values[chain % points() * dim + coordinate]; }
};

/// From a number, a list of them, or a table with a column for each of `names`. Empty if --init was not given.
Starts read_starts(Planning& planning, const std::vector<std::string>& names);
/// The same for one whole number in a range.
Starts read_whole_starts(Planning& planning, double least, double most);

void write_real_starts(Ensemble& ensemble, const Starts& starts);
/// Writes the same whole number to each of the first `rows` of the state.
void write_whole_starts(Ensemble& ensemble, const Starts& starts, u32 rows);

}  // namespace lockstep
