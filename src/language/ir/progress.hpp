// Tells an endless loop from a long one, well before the budget would.
#pragma once

#include "language/ir/ir.hpp"

namespace lockstep::language {

/// Looks at a `while` loop's comparisons after evenly spaced trips. If the two sides of each stay as they are or move
/// steadily apart, and nothing else that could jump is moving, no later trip can go another way.
class LoopProgress {
 public:
  /// A prime, so that what repeats does not seem to stand still.
  static constexpr int kSpacing = 100'003;

  /// `values` are those of the nodes.
  bool is_endless(const Module& module, const Block& body, const std::vector<double>& values);

 private:
  std::vector<std::vector<double>> looks_;
};

}  // namespace lockstep::language
