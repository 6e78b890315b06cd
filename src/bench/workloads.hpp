// The jobs that `lockstep bench` times and `lockstep devices --check` compares.
#pragma once

#include "lockstep/job.hpp"

namespace lockstep {

struct Workload {
  std::string name;
  Job job;
  std::string baseline;      ///< The function in bench/baseline.cpp, if there is one.
  double multiply_adds = 0;  ///< In one gradient.
  double words = 0;          ///< Of Philox, that one step uses as integers.
  double uniforms = 0;       ///< That one step draws. Each takes a word in f32, and two in f64.
  double spins = 0;          ///< That one step offers a flip.
};

const std::vector<Workload>& workloads();
/// Synthetic data for logistic regression: 1,000 rows of a response and 25 predictors.
const std::vector<float>& logistic_data();

}  // namespace lockstep
