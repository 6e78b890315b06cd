// Intermediate code as C++ on lanes. Every name in it is made of a letter and numbers, so no user's text gets there.
#pragma once

#include <map>

#include "base/table_layout.hpp"
#include "language/ir/ir.hpp"

namespace lockstep::language {

/// The data that emitted code reads, gathered as it is first used.
struct Pool {
  std::vector<double> reals;
  std::vector<int> ints;
  std::map<Id, std::size_t> offsets;
  std::map<Id, TableLayout> by_columns;
  /// The alarm's cell for each site that has one: a fatal error, or a cap in the density.
  std::map<int, std::size_t> alarm_cells;
  /// The most numbers that one chain holds in any one function.
  double working_values = 0;
  double long_values = 0;
};

/// Statements that use `Tables`, `data`, `x`, `g`, `out` and `stream` as they need, and leave `lp` and `bad`. With
/// `fault_sites`, they also leave in `fault` the place in that list, from 1, of the first check that failed.
std::string emit(const Module& module, const Block& block, Pool& pool, std::vector<int>* fault_sites = nullptr);

}  // namespace lockstep::language
