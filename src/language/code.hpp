// What the compiler makes of a program or a formula.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace lockstep::language {

/// A named run of coordinates or channels.
struct Variable {
  std::string name;
  std::vector<int> dims{};  ///< None for a scalar.
  int offset = 0;
  bool integer = false;
  bool logarithmic = false;  ///< The coordinate is the log of the variable.

  int size() const;
  /// Such as "m[1,2]", by rows.
  std::vector<std::string> element_names() const;
};

/// A struct of static functions, and the data that they read.
struct Code {
  std::string source;
  std::vector<double> reals;
  std::vector<int> ints;
  std::uint64_t working_values = 0;
  int parallelism = 1;  ///< The most trips of a loop that a team can share.
};

/// Numbers that formulas may use by name. They are data, so other values need no other kernel.
using Constants = std::map<std::string, double>;

}  // namespace lockstep::language
