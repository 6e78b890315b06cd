// The error that an SDE's finite step makes, from control paths that share the noise of the first chains at half the
// step.
#pragma once

#include "plan/plan.hpp"

namespace lockstep {

/// A control costs about two chains, so one for every 20 adds a tenth to a run.
Count step_error_controls(Count chains);

/// `order` is that of the method's error in the step `dt`.
void conclude_step_error(const Outcome& outcome, double dt, int order, bool heun);

}  // namespace lockstep
