// Figures from independent groups of chains, with the jackknife's errors.
#pragma once

#include <functional>

#include "lockstep/summary.hpp"

namespace lockstep {

/// `figure` of the totals of some sums, and its error from leaving out each group. `sums` is [group][sum].
Estimate jackknife(const std::string& name, const std::vector<double>& sums, std::size_t width,
                   const std::function<double(const std::vector<double>& totals)>& figure);

/// Replaces the error and the ESS of each mean with those that allow for common ancestors. `families` has one for each
/// chain (Chan and Lai 2013).
void allow_for_families(const std::vector<std::size_t>& families, Summary& summary);

}  // namespace lockstep
