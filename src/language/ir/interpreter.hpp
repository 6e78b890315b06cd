// Runs intermediate code on the host, for one chain.
#pragma once

#include <cstdint>

#include "language/ir/ir.hpp"

namespace lockstep::language {

/// Trips of a `while` on a varying condition. A chain that wants more gets NaN. Gradients tape every trip.
inline constexpr int kMostTapedTrips = 500;

struct Interpretation {
  std::vector<double> nodes;
  std::vector<std::vector<double>> arrays;
  /// Where the target first stopped being finite, if it did.
  std::string trouble;
  double target = 0;
};

struct HostRun {
  std::uint64_t seed = 0;
  /// Statements that may be executed before the program is refused as endless.
  std::uint64_t budget = 4'000'000'000;
  /// The inputs, for a run that is to give the target there. Without them they are zero, and masked loops are cut
  /// short.
  const std::vector<double>* point = nullptr;
};

/// Throws if a check fails. Records in `module` and `block` what it learns of arrays and loops.
Interpretation interpret(Module& module, Block& block, const HostRun& run);

}  // namespace lockstep::language
