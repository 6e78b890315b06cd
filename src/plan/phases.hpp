// Lattice chains that share a start may all stay in the wrong phase. A few control chains take the other starts.
#pragma once

#include "exact/lattice.hpp"
#include "kernels/processes/lattice_start.hpp"
#include "plan/plan.hpp"

namespace lockstep {

struct ControlStarts {
  LatticeStart even;
  LatticeStart odd;
};

/// For measured chains that take the start `own`.
ControlStarts choose_control_starts(const exact::SpinModel& model, LatticeStart own);

/// Warns if the controls of one start end in another phase, and that may hold enough of the mass to matter.
void review_phases(const exact::SpinModel& model, const ControlStarts& starts, const Outcome& outcome);

}  // namespace lockstep
