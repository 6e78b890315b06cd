// The figures that a sweep's tables and plots follow from point to point.
#pragma once

#include "lockstep/summary.hpp"

namespace lockstep {

/// What a run that studied a transient found, in place of its pooled means: the passage, or else the last snapshot, and
/// the displacements at the longest lag. It is empty for any other run.
std::vector<Estimate> transient_estimates(const Summary& summary);

/// The names of the figures to show: up to `most` of the first point's means, and all its derived figures.
std::vector<std::string> swept_names(const Sweep& sweep, std::size_t most, bool worst_first);
/// A point's figure of that name. It is unknown if the point has none.
Estimate swept_figure(const Summary& summary, const std::string& name);

}  // namespace lockstep
