// Whether the ensemble changed while it was measured.
#pragma once

#include "stats/series.hpp"

namespace lockstep {

struct Drift {
  bool is_drifting = false;
  double early_bias = 0;  ///< What an early transient adds to the mean, if that is well beyond its error.
};

/// Compares the early, the middle and the late steps. `figures` must have the moments, tau_int and the curves.
Drift find_drift(const Series& series, const Observable& figures);

}  // namespace lockstep
