// Whether f32 has been too coarse for a run.
#pragma once

#include "backend/ensemble.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// Where a sampler's first chains stand, or nothing unless it runs in f32.
struct FinalPoints {
  std::vector<std::vector<double>> positions;
  std::vector<double> log_densities;
};

/// Every rank calls it.
FinalPoints read_final_points(const Plan& plan, Ensemble& ensemble);

void warn_about_rounding(const Plan& plan, const FinalPoints& points, const Summary& summary, Warnings& warnings);

}  // namespace lockstep
