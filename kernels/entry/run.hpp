// One launch for one chain, or one register's worth of chains. Both back ends end up here.
#pragma once

#include "kernels/accumulators/accumulators.hpp"

namespace lockstep {

/// Anything that can be advanced in lockstep. It may also have `refresh()`, `expect(steps)`, `diagnose(rows)`, a
/// `tally`, and `begin_adaptation(terms)` with `write_terms()`.
template <class T>
concept Process = requires(T process, const Stream& stream, const Rows& rows, Transfer<true>& transfer) {
  process.start(stream);
  process.step(stream);
  process.observe(stream, rows);
  process.serialize(transfer);
};

/// Moves a tally into the chain's sums. Done every few steps, that keeps 32-bit counters from overflowing.
template <class Program>
LOCKSTEP_FN void empty_tally(Tally& tally, double* sums) {
  if (team_rank() == 0) {
    add_to(sums + Program::proposed().row * u64{kTile}, tally.proposed);
    add_to(sums + Program::accepted().row * u64{kTile}, tally.accepted);
    add_to(sums + Program::diverged().row * u64{kTile}, tally.diverged);
    add_to(sums + Program::non_finite().row * u64{kTile}, tally.non_finite);
    add_to(sums + Program::gradients().row * u64{kTile}, tally.gradients);
  }
  tally = {};
}

/// Keeps the number of the latest check to fail in an observation.
LOCKSTEP_FN void note_fault(Real fault, double* kept) {
  if (!any(fault != 0) || team_rank() != 0) return;
  Scalar lanes[kWidth];
  store(lanes, fault);
  for (int lane = 0; lane < kWidth; ++lane) kept[lane] = lanes[lane] != 0 ? lanes[lane] : kept[lane];
}

/// A `Program` names its `Chain`, counts its channels as `Accumulators` says, and derives further channels from the
/// chain's own. `scratch` is the chain's column of the terms and the values.
template <class Program>
LOCKSTEP_FN void run(const Arguments& arguments, u32 column, u32 scratch) {
  using Chain = typename Program::Chain;
  static_assert(Process<Chain>);
  const Context context{{static_cast<const Scalar*>(arguments.reals), arguments.ints},
                        static_cast<const Scalar*>(arguments.tuning),
                        arguments.workspace,
                        column,
                        &arguments};
  Stream stream{arguments.seed, consecutive(arguments.first_chain + column), arguments.step, 0};
  const Mode mode = arguments.mode;

  Chain chain(context);
  Transfer<false> loader(Rows(arguments.state, column));
  chain.serialize(loader);
  if (mode == Mode::kStart) chain.start(stream);
  if constexpr (requires { chain.refresh(); }) {
    if (mode == Mode::kStart || mode == Mode::kRefresh) chain.refresh();
  }
  if constexpr (requires { chain.write_terms(); }) {
    if (mode == Mode::kAdapt) chain.begin_adaptation(Rows(arguments.terms, scratch));
  }
  typename Accumulators<Program>::Room room;
  Accumulators<Program> accumulators(arguments, column, scratch, room);
  for (u32 step = 0; step < arguments.steps; ++step) {
    if (mode != Mode::kObserve) {
      if constexpr (requires { chain.expect(0); }) chain.expect(arguments.steps - step - 1);
      chain.step(stream);
      ++stream.step;
    }
    if (mode != Mode::kMeasure && mode != Mode::kObserve) continue;
    const Rows values = accumulators.values();
    if constexpr (requires { Program::fault(); }) {
      note_fault(chain.observe(stream, values),
                 column_of<double>(arguments.sums, column) + Program::fault().row * u64{kTile});
    } else {
      chain.observe(stream, values);
    }
    Program::derive(context.data, stream, values);
    if constexpr (Program::kChannels > Program::kMeasured) chain.diagnose(values.from(Program::kMeasured));
    accumulators.add(step);
    if constexpr (requires { chain.tally; }) {
      if ((arguments.steps - step) % 64 == 1)
        empty_tally<Program>(chain.tally, column_of<double>(arguments.sums, column));
    }
  }
  accumulators.finish();
  if constexpr (requires { chain.write_terms(); }) {
    if (mode == Mode::kAdapt) chain.write_terms();
  }
  team_sync();
  Transfer<true> saver(Rows(arguments.state, column));
  chain.serialize(saver);
}

}  // namespace lockstep
