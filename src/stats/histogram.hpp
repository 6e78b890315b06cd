// Histograms for reports, with bins that suit the values.
#pragma once

#include <vector>

#include "lockstep/summary.hpp"

namespace lockstep {

/// About `bins` empty bins over the bulk of the values. Values on a grid get bins that each hold whole points of it.
Histogram choose_bins(const std::vector<double>& all, int bins);
/// `bins` with the shares of `values` in them.
Histogram count_into(Histogram bins, const std::vector<double>& values);

}  // namespace lockstep
