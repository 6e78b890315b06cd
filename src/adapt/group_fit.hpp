// Learns how the effects from `first` up to `end` depend on other coordinates, of which the likely ones are given.
#pragma once

#include "adapt/centring.hpp"
#include "base/thread_pool.hpp"

namespace lockstep {

/// The scale that the effects show most signs of following, or `kNoCoordinate`.
int likeliest_scale(const Visits& points, int first, int end, const std::vector<int>& scales);

/// One group for each way in which the effects may depend on the scales that they show signs of, simplest first.
EffectGroups candidate_groups(const Visits& points, int first, int end, const std::vector<int>& scales,
                              const std::vector<int>& locations, ThreadPool& pool);

}  // namespace lockstep
