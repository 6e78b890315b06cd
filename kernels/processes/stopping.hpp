// Any process, with each chain stopped when it first meets a condition.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// A stopped chain goes on reporting the channels that it had on arrival.
///
/// `Watch` can `derive` the job's own channels from the chain's, and says whether the condition `holds` for them. A
/// `Chain` that has `step_until` leaves the stopped chains alone, and may find arrivals within a step. Any other moves
/// on unseen until its whole register or warp has stopped, and is tested at the end of each step.
///
/// `Watch` also counts the `kChannels`. The state has the flag `stopped`, the `kept` channels with their `kept_fault`,
/// and room for the `latest`. The sums have the `arrival_step`, counted from 1, and the `arrival_time_left` of that
/// step. `Tables` has `dt`.
template <class Chain, class Watch, class Tables>
class Stopping {
 public:
  LOCKSTEP_FN explicit Stopping(const Context& context)
      : chain_(context),
        context_(context),
        state_(context.arguments->state, static_cast<u32>(context.column)),
        in_use_(columns_in_use(context)) {}

  LOCKSTEP_FN void start(const Stream& stream) { chain_.start(stream); }

  /// A chain whose start meets the condition stops at time 0.
  LOCKSTEP_FN void refresh() {
    stopped_ = 0;
    settle(stream_of(context_), everywhere(), {});
  }

  LOCKSTEP_FN u32 prepare(const Stream& stream) requires requires(Chain chain) { chain.prepare(stream); }
  { return chain_.prepare(stream); }

  LOCKSTEP_FN void step(const Stream& stream) {
    const Mask active = running();
    if (!any_in_warp(active)) return;
    count(steps_run_, active);
    const Stream after = stream.at_step(stream.step + 1);
    const auto holds = [&](Real time_left) LOCKSTEP_LAMBDA { return look(after, time_left); };
    if constexpr (requires { chain_.step_until(stream, active, holds); }) {
      settle(after, active, chain_.step_until(stream, active, holds));
    } else {
      chain_.step(stream);
      settle(after, active, {});
    }
  }

  LOCKSTEP_FN Real observe(const Stream& /*stream*/, const Rows& out) const {
    each_channel([&](int k) LOCKSTEP_LAMBDA { out.put(k, kept()[k]); });
    return kept_fault_;
  }

  /// Whether the rest of a launch would be the same step over and over. Displacements still change then.
  LOCKSTEP_FN bool may_rest() const { return !Watch::kKeepsHistory && !any_in_warp(running()); }

  /// The steps that each chain has run since this was last called.
  LOCKSTEP_FN Int take_steps_run() {
    const Int steps = steps_run_;
    steps_run_ = 0;
    return steps;
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    chain_.serialize(io);
    io(Watch::stopped(), stopped_);
    io(Watch::kept_fault(), kept_fault_);
  }

 private:
  LOCKSTEP_FN Mask running() const { return in_use_ && stopped_ == 0; }
  LOCKSTEP_FN Rows kept() const { return state_.from(Watch::kept().row); }
  LOCKSTEP_FN Rows latest() const { return state_.from(Watch::latest().row); }

  /// The leader of a team has written the channels, so it alone moves them.
  template <class Body>
  LOCKSTEP_FN static void each_channel(Body body) {
    if (team_rank() != 0) return;
    if constexpr (Watch::kChannels <= 8) {
      LOCKSTEP_UNROLL
      for (int k = 0; k < Watch::kChannels; ++k) body(k);
    } else {
      LOCKSTEP_LONG_LOOP
      for (int k = 0; k < Watch::kChannels; ++k) body(k);
    }
  }

  /// Observes the chains into `latest`, so long before the step of `stream`, and returns where the condition holds.
  LOCKSTEP_FN Mask look(const Stream& stream, Real time_left) {
    const Real time = time_at(stream.step, Tables::dt(context_.data)) - time_left;
    team_sync();
    if constexpr (requires { chain_.observe_at(stream, time, latest()); }) {
      latest_fault_ = chain_.observe_at(stream, time, latest());
    } else {
      chain_.observe(stream, latest());
    }
    Watch::derive(context_.data, stream, time, latest());
    team_sync();
    return Watch::holds(context_.data, stream, time, latest());
  }

  /// Ends a step that the `active` chains have taken.
  LOCKSTEP_FN void settle(const Stream& stream, Mask active, const Arrival& within) {
    const Mask holds = look(stream, within.time_left);
    each_channel([&](int k) LOCKSTEP_LAMBDA { kept().put(k, select(active, latest()[k], kept()[k])); });
    kept_fault_ = select(active, latest_fault_, kept_fault_);

    const Mask arrives = active && (within.arrived || holds);
    if (__builtin_expect(!any(arrives), 1)) return;
    stopped_ = select(arrives, 1, stopped_);
    note(arrives, Watch::arrival_step().row, static_cast<double>(stream.step));
    note(arrives, Watch::arrival_time_left().row, to_doubles(within.time_left));
  }

  LOCKSTEP_FN void note(Mask where, int row, Doubles value) const {
    double* cell = sum_cell(context_, row);
    if (team_rank() == 0) store_doubles(cell, choose(where, value, load_doubles(cell)));
  }

  Chain chain_;
  Context context_;
  Rows state_;
  Mask in_use_;
  Real stopped_ = 0;
  Real latest_fault_ = 0;
  Real kept_fault_ = 0;
  Int steps_run_ = 0;
};

/// Whether a formula's `report`, of one number, is true. NaN is not.
template <class Condition>
LOCKSTEP_FN Mask is_met(const Data& data, const Stream& stream, Real time, const Rows& channels) {
  Real value[1];
  Condition::report(data, channels, stream, writer_of(elements(value)), time);
  return abs(value[0]) > 0;
}

}  // namespace lockstep
