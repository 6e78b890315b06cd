#pragma once

#include "stats/summarise.hpp"

namespace lockstep {

/// What the chains were, which decides the advice.
enum class Origin { kProcess, kSampler, kFile };

/// Adds a warning for each kind of trouble among the observables, and for each reason that a figure is missing.
void warn_about_observables(const std::vector<Findings>& findings, Origin origin, Summary& summary);

/// What became of each chain's proposals.
struct Tallies {
  std::vector<double> proposed, accepted, diverged, non_finite, gradients;
};

/// Adds their totals to the summary, and warnings about them.
void count_transitions(const Tallies& tallies, Summary& summary);

}  // namespace lockstep
