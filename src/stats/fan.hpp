// How the quantiles of an ensemble change over a run, for a picture.
#pragma once

#include "lockstep/summary.hpp"
#include "stats/record.hpp"

namespace lockstep {

/// From the record's sample, in up to a hundred stretches of steps. It is empty if the sample is too thin for that.
Observable::Fan find_fan(const Record& record, u32 series);

}  // namespace lockstep
