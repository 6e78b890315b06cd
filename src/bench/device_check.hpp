// Runs jobs on a GPU and on the CPU, and compares the two.
#pragma once

#include "backend/ensemble.hpp"
#include "lockstep/summary.hpp"

namespace lockstep {

struct Comparison {
  std::string name;
  double difference;  ///< The largest, relative to an observable's spread.
  double tolerance;   ///< 0 for a process on integers, which must be identical.

  bool passed() const { return difference <= tolerance; }
};

/// The job should be a few steps long, since rounding grows along a trajectory.
Comparison compare_back_ends(const std::string& name, const Job& job, const Hardware& gpu);
/// A job of each kind, in each layout that it allows.
std::vector<Comparison> check_gpu(const Hardware& gpu);

}  // namespace lockstep
