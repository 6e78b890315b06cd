// Lattice chains that share a start may all stay in the wrong phase. A few control chains take the other starts.
#pragma once

#include "exact/lattice.hpp"
#include "kernels/processes/lattice_start.hpp"
#include "plan/plan.hpp"

namespace lockstep {

struct PhaseCheck {
  PhaseCheck(const exact::SpinModel& spins, LatticeStart start, Count chains);

  /// Warns if the controls of one start end in another phase, and that may hold enough of the mass to matter.
  void conclude(const Outcome& outcome) const;

  exact::SpinModel model;
  LatticeStart own;
  std::array<LatticeStart, 2> others{};  ///< Of the even controls, and of the odd ones.
  Count controls;
};

}  // namespace lockstep
