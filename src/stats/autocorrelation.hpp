// The autocorrelation function and its two times, from a correlator's sums.
#pragma once

#include "lockstep/summary.hpp"
#include "stats/record.hpp"

namespace lockstep {

struct Autocorrelation {
  Curve function;
  Curve running_tau;
  double tau_int = kUnknown;  ///< Unknown if the run is too short for the function to have died away.
  double tau_int_se = kUnknown;
  double tau_exp = kUnknown;
};

/// `mean` and `variance` are those of the whole ensemble, with the mean shifted as the correlated values were.
Autocorrelation estimate_autocorrelation(const std::vector<LevelSums>& levels, double mean, double variance);

}  // namespace lockstep
