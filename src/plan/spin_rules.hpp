// The tables of chances by which spins change. kernels/processes/ising.hpp, spins.hpp and clusters.hpp describe them.
#pragma once

#include <vector>

#include "exact/lattice.hpp"

namespace lockstep {

/// In the order of the setting's choices.
enum class SpinUpdate { kMetropolis, kHeatBath, kCluster };

/// From so many unlike neighbours on, an Ising spin's chance to flip stays the same.
int most_unlike(const exact::SpinModel& model, SpinUpdate update);

/// The table for one temperature, which has `kRuleInts` integers.
std::vector<int> spin_rule(const exact::SpinModel& model, SpinUpdate update);

}  // namespace lockstep
