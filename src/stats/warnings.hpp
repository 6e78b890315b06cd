// The warnings that follow from the observables' figures.
#pragma once

#include "stats/causes.hpp"
#include "stats/summarise.hpp"

namespace lockstep {

/// What the chains were, which decides the advice.
enum class Origin { kProcess, kLattice, kSampler, kLadder, kAnnealed, kFile };

/// Adds a warning for each kind of trouble among the observables, and a warning or a note for each reason that a figure
/// is missing.
void warn_about_observables(const std::vector<Findings>& findings, Origin origin, Summary& summary, Warnings& warnings);

/// Removes the warnings that only say that a run is not in equilibrium, for one whose point is its transient.
void excuse_transient(Warnings& warnings);

/// Withdraws the verdict `agree` from an observable whose mean is in doubt for another reason.
void withhold_agreement(Observable& observable);
/// The same for all of them.
void withhold_agreement(std::vector<Observable>& observables);

}  // namespace lockstep
