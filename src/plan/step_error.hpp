// The error that an SDE's finite step makes, from control paths that share the noise of the first chains at half the
// step.
#pragma once

#include "plan/plan.hpp"

namespace lockstep {

struct TimeStep {
  double dt;
  int order;  ///< The method's error shrinks as this power of dt.
  bool heun;
};

/// Gives each observable its `step_error`, and warns where that outweighs the Monte Carlo error.
void review_step_error(const Outcome& outcome, const TimeStep& step);

/// The same for the mean passage time of chains that stop.
void review_step_error_of_passage(const Outcome& outcome, const TimeStep& step);

}  // namespace lockstep
