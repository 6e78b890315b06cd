// A target's log density and gradient at given points, by the kernel that samplers call.
#pragma once

#include "backend/ensemble.hpp"
#include "lockstep/job.hpp"

namespace lockstep {

struct Density {
  double log_density;  ///< NaN where the model rejects the point.
  std::vector<double> gradient;
};

/// Points and gradients are unconstrained, and in Stan's order.
std::vector<Density> evaluate_density(Job job, const std::vector<std::vector<double>>& points, Hardware hardware);

}  // namespace lockstep
