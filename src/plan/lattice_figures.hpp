// What a lattice adds to a summary: its response functions, exact values, and a picture of the first chain.
#pragma once

#include "plan/plan.hpp"

namespace lockstep {

void add_lattice_figures(const PlannedLattice& lattice, const Outcome& outcome);

}  // namespace lockstep
