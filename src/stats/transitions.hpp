// What became of a sampler's proposals, and the warnings about that.
#pragma once

#include "stats/causes.hpp"

namespace lockstep {

/// Counts over the measured steps, for each chain.
struct Tallies {
  std::vector<double> proposed;
  std::vector<double> accepted;
  std::vector<double> diverged;
  std::vector<double> non_finite;
  std::vector<double> gradients;
};

/// Adds their totals to the summary, and warnings about them.
void count_transitions(const Tallies& tallies, Summary& summary, Warnings& warnings);

}  // namespace lockstep
