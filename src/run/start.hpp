#pragma once

#include "backend/ensemble.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// Draws the kernel's own starts, and writes the plan's over them. A sampler's chains that found no finite start take
/// another's.
void start_chains(const Plan& plan, Ensemble& ensemble);

}  // namespace lockstep
