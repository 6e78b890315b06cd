// One Hamiltonian trajectory, step by step.
#pragma once

#include "backend/ensemble.hpp"

namespace lockstep {

struct Trajectory {
  std::vector<std::string> names;
  /// One for the start and one after each step. Momenta are whitened, which with a unit metric changes nothing.
  std::vector<std::vector<double>> positions;
  std::vector<std::vector<double>> momenta;
  std::vector<double> potential;
  std::vector<double> energy;
};

/// From `job.init`, or else the origin, with `momentum`, or else a random one. The sampler is an hmc with a step.
Trajectory trace_trajectory(Job job, const std::vector<double>& momentum, const Hardware& hardware);

}  // namespace lockstep
