// One launch for one chain, or one register's worth of chains. Both back ends end up here.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// Anything that can be advanced in lockstep. It may also have `refresh()`, `tune(stream, rows)` and `tally`.
template <class T>
concept Process = requires(T process, const Stream& stream, const Rows& rows, Transfer<true>& transfer) {
  process.start(stream);
  process.step(stream);
  process.observe(stream, rows);
  process.serialize(transfer);
};

/// A `Program` names its `Chain`, counts its `kChannels`, and derives further channels from the chain's own.
template <class Program>
LOCKSTEP_FN void run(const Arguments& arguments, u32 column) {
  using Chain = typename Program::Chain;
  static_assert(Process<Chain>);
  const Context context{{static_cast<const Scalar*>(arguments.reals), arguments.ints},
                        static_cast<const Scalar*>(arguments.tuning),
                        arguments.workspace,
                        column};
  const Rows state(static_cast<Scalar*>(arguments.state) + column, arguments.stride);
  Rows trace(static_cast<Scalar*>(arguments.trace) + column, arguments.trace_stride);
  Stream stream{arguments.seed, consecutive(arguments.first_chain + column), arguments.step, 0};
  const Mode mode = arguments.mode;

  Chain chain(context);
  Transfer<false> loader(state);
  chain.serialize(loader);
  if (mode == Mode::kStart) chain.start(stream);
  if constexpr (requires { chain.refresh(); }) {
    if (mode == Mode::kStart || mode == Mode::kRefresh) chain.refresh();
  }
  if constexpr (requires { chain.survey(trace); }) {
    if (mode == Mode::kTune) chain.begin_survey(trace);
  }
  for (u32 left = arguments.steps; left > 0; --left) {
    if (mode != Mode::kObserve) {
      chain.step(stream);
      ++stream.step;
    }
    if (mode == Mode::kMeasure || mode == Mode::kObserve) {
      chain.observe(stream, trace);
      Program::derive(context.data, stream, trace);
      trace = trace.from(Program::kChannels);
    }
  }
  if constexpr (requires { chain.survey(trace); }) {
    if (mode == Mode::kTune) chain.survey(trace);
  }
  team_sync();
  Transfer<true> saver(state);
  chain.serialize(saver);
  if constexpr (requires { chain.tally; }) {
    if (mode == Mode::kMeasure && team_rank() == 0) {
      LOCKSTEP_UNROLL
      for (int counter = 0; counter < kCounters; ++counter)
        add_to(arguments.counters + counter * arguments.stride + column, chain.tally.counts[counter]);
    }
  }
}

}  // namespace lockstep
