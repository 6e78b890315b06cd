// Takes a condition on a diffusion apart into its comparisons, so that kernels/processes/crossings.hpp can tell how far
// a chain is from meeting each.
#pragma once

#include "language/formulas.hpp"

namespace lockstep::language {

struct Boundaries {
  /// Each is positive where one comparison holds. The first `moving` are continuous functions of x, and the rest do not
  /// depend on it.
  std::vector<Formula> margins;
  std::size_t moving = 0;
  /// The condition in C++, from the masks `touched[k]` of the moving margins and `at_end[k]` of the others.
  std::string logic;
};

/// `condition` may use the `observed` formulas. There are none if it depends on x in any other way than by comparing
/// continuous functions of it, or if it has more comparisons than a kernel can follow.
std::optional<Boundaries> find_boundaries(const Formula& condition, const std::vector<Formula>& observed);

}  // namespace lockstep::language
