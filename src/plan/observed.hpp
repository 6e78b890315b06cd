// The observables that --observe adds to a plan, and the draws that have no value for some of them.
#pragma once

#include "plan/plan.hpp"

namespace lockstep {

/// The job's --observe.
std::vector<language::Formula> observed_formulas(const Job& job);

/// Compiles formulas of the channels that the plan has so far. Their results are written from `offset` on.
language::CompiledFormulas compile_on_channels(Planning& planning, const Channels& channels,
                                               std::vector<language::Formula> formulas, int offset,
                                               const std::string& name);

/// Compiles the job's formulas into channels after the plan's own. Returns the statements that fill them, which use
/// `data`, `stream`, `time` and `rows`.
std::string add_observed(Planning& planning, Plan& plan);

/// Whether the job's options use that variable, so that it must be a channel even if it is not to be shown.
bool is_used_by_options(const Job& job, const std::string& variable);

/// If generated quantities can fail, adds the hidden channel that marks such a draw. Returns the members by which the
/// kernel's `Program` says so.
std::string add_failure_marker(const Job& job, Channels& channels);

}  // namespace lockstep
