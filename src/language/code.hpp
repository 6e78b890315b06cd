// What the compiler makes of a program or a formula.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "base/cap.hpp"
#include "base/table_layout.hpp"
#include "base/variable.hpp"

namespace lockstep::language {

/// A struct of static functions, and the data that they read.
struct Code {
  std::string source;
  std::vector<double> reals;
  std::vector<int> ints;
  std::uint64_t working_values = 0;
  int parallelism = 1;            ///< The most trips of a loop that a team can share.
  std::uint64_t long_values = 0;  ///< Of the working values, those in arrays that are too long for a GPU's stack.
  std::vector<TableLayout> by_columns{};
  std::vector<std::string> fatal_errors{};
  std::size_t alarm = 0;  ///< The int that gets the number of a fatal error, from 1.
  double operations = 0;  ///< For each chain, in one evaluation of the density.
  bool solves = false;
  std::vector<Cap> caps{};
};

/// The log density at the free coordinates, in f64 on the host, or NaN if that takes too long.
using HostDensity = std::function<double(const std::vector<double>& point)>;

/// Numbers that formulas may use by name. They are data, so other values need no other kernel.
using Constants = std::map<std::string, double>;

}  // namespace lockstep::language
