#pragma once

#include "stats/causes.hpp"
#include "stats/summarise.hpp"

namespace lockstep {

/// What the chains were, which decides the advice.
enum class Origin { kProcess, kLattice, kSampler, kLadder, kAnnealed, kFile };

/// Adds a warning for each kind of trouble among the observables, and a warning or a note for each reason that a figure
/// is missing.
void warn_about_observables(const std::vector<Findings>& findings, Origin origin, Summary& summary, Warnings& warnings);

/// Chains that agree with each other may all be wrong. This compares them with the exact values that the summary has.
void compare_with_exact(const std::vector<Findings>& findings, Summary& summary, Warnings& warnings);

/// Withdraws the verdict `agree` from an observable whose mean is in doubt for another reason.
void withhold_agreement(Observable& observable);

/// What became of each chain's proposals.
struct Tallies {
  std::vector<double> proposed, accepted, diverged, non_finite, gradients;
};

/// Adds their totals to the summary, and warnings about them.
void count_transitions(const Tallies& tallies, Summary& summary, Warnings& warnings);

}  // namespace lockstep
