// Learns from the chains' positions and gradients which variables are effects, and how far to centre them. It reads no
// source, so it serves any way of writing a model.
//
// The evidence is a scale's strain: its variance times that of its gradient. That is 1 for a normal coordinate that is
// independent of the rest, and in a funnel it is about the steps that the scale takes to forget its start.
#pragma once

#include "adapt/centring.hpp"
#include "base/thread_pool.hpp"
#include "base/variable.hpp"

namespace lockstep {

/// The groups that relieve their scales of enough strain to pay for their work, where a leapfrog takes so many
/// `operations` without them. It takes the points to y.
EffectGroups fit_centring(Visits& points, const std::vector<Variable>& variables, double operations, ThreadPool& pool);

}  // namespace lockstep
