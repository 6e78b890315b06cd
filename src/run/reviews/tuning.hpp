// What the warm-up did that users should know of.
#pragma once

#include "adapt/adapter.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// Warns if it was too short to tune, and reports the chains that it restarted.
void review_tuning(const Plan& plan, const Adaptation& adaptation, Summary& summary, Warnings& warnings);

}  // namespace lockstep
