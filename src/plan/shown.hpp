// What users see of a run's channels, which is all but those of hidden variables.
#pragma once

#include "io/draws.hpp"
#include "plan/plan.hpp"

namespace lockstep {

std::vector<Variable> shown_variables(const Plan& plan);
/// The channels that draws keep, in order, and what they then hold.
std::vector<u32> drawn_channels(const Plan& plan);
DrawLayout draw_layout(const Plan& plan);

/// Removes the hidden observables. If the chains disagree on one of them, no other keeps the verdict `agree`.
void remove_hidden(const Plan& plan, Summary& summary);

}  // namespace lockstep
