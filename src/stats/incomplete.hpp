// Makes a record with missing values into one whose figures all describe the same draws.
#pragma once

#include "stats/record.hpp"

namespace lockstep {

/// The channels that have no value in a draw whose generated quantities fail, and the one that marks such a draw by 1.
struct Failures {
  std::vector<u32> fragile;
  u32 marker = 0;
};

/// Accumulators skip the failed draws, so each chain's sums are of its own number of terms. This puts in their place
/// the sums of a whole series with the same mean, the same variance and, to first order, the same error of the mean.
/// Returns how many draws failed.
Count leave_out_failed_draws(const Failures& failures, Record& record);

/// A chain whose sums are not finite is left out of the moments. This takes it out of the quantiles and the last step
/// too.
void leave_out_lost_chains(Record& record);

}  // namespace lockstep
