// What a stage that has ended tells the schedule.
#pragma once

#include <cmath>

#include "stats/causes.hpp"

namespace lockstep {

/// It is plain numbers, so that the leading rank can send it to the others as it is.
struct Diagnosis {
  // From cooling.
  Count hotter_rungs = 0;  ///< Those that a ladder has above its target.

  // From warm-up.
  double longest_trajectory = 0;  ///< In leapfrogs, if the sampler tunes that. The others are spread evenly below it.

  // From a measurement.
  bool has_not_converged = false;  ///< The chains drift, remember their starts or are stuck. More warm-up may cure it.
  bool is_too_short = false;       ///< Single chains have not yet crossed the target. More steps may cure it.
  bool is_incurable = false;  ///< There are modes, no finite integral or a parameter with no mean. Neither cures those.
  bool has_heavy_tail = false;   ///< It makes chains seem to drift or be apart, however long they run.
  bool may_have_strays = false;  ///< There are modes, but nearly all chains are in one.
  double least_ess = INFINITY;   ///< Among the parameters, of the mean, the bulk or the tails.
  std::size_t slowest = 0;       ///< The place of the observable that has it.
  double largest_rhat = 1;       ///< Rank-normalised and split, where that is known.
  std::size_t least_mixed = 0;   ///< The place of the observable that has it.
  double gradients = 0;          ///< Of all chains, in the measured steps.

  // From a measurement of chains that stop.
  Count running_chains = 0;
  double jumps_of_step = 0;  ///< The mean, among those.
};

/// Of a measurement. Only the first `parameters` observables count for the ESS and R-hat.
Diagnosis diagnose(const Summary& summary, const Warnings& warnings, std::size_t parameters);

}  // namespace lockstep
