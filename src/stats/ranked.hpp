// Rank-normalised split R-hat, and bulk and tail ESS (Vehtari and others, 2021). They need all the draws at once.
#pragma once

#include <vector>

#include "lockstep/summary.hpp"

namespace lockstep {

/// `draws` is [chain][step]. The figures are unknown with fewer than four steps, or a value that is not finite.
Observable::Ranked ranked_diagnostics(const std::vector<double>& draws, std::size_t chains);

}  // namespace lockstep
