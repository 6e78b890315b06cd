// A process that a user wrote. src/language/process.hpp makes its `Code`.
#pragma once

#include "kernels/lanes/indexing.hpp"
#include "kernels/processes/states_ahead.hpp"

namespace lockstep {

/// For the code, which returns in `fault` the number of its first check that failed, from 1.
LOCKSTEP_FN void note_failure(Mask failed, int number, Real& fault) {
  if (__builtin_expect(any(failed), 0)) fault = select(failed && fault == 0, number, fault);
}

/// The state is N reals, among which ints are whole numbers. `Tables` has the step `dt`, and a table of `given_starts`
/// with `start_count` rows, which may be none. Its `alarms` are one for each fault of the code, and a last that says
/// that some chain has failed. Channels: those that the code reports.
template <int N, class Code, class Fields, class Tables>
class UserProcess {
  static_assert(kTeam == 1);

 public:
  LOCKSTEP_FN explicit UserProcess(const Context& context)
      : context_(context),
        dt_(Tables::dt(context.data)),
        in_use_(columns_in_use(context)),
        has_failed_(is_raised(alarm_of_any_failure())) {}

  LOCKSTEP_FN void start(const Stream& stream) {
    if (Tables::start_count(context_.data) > 0) load_given_start();
    Supply<Part::kStart> random;
    random.begin_step(stream);
    end_run_on(Code::start(context_.data, state(), random, writer_of(state()), 0), in_use_);
  }

  /// So many steps of the launch follow the next.
  LOCKSTEP_FN void expect(u32 steps) { following_ = steps; }

  LOCKSTEP_FN void step(const Stream& stream) {
    if constexpr (kStepsAhead > 0) {
      if (!has_failed_ && ahead_.is_empty()) run_ahead(stream);
      if (!has_failed_) ahead_.take_next(in_use_, x_);
    } else {
      step_until(stream, in_use_, Never{});
    }
  }

  /// Moves the `active` chains, and stops each at the first jump after which `holds`.
  template <class Holds>
  LOCKSTEP_FN Arrival step_until(const Stream& stream, Mask active, Holds holds) {
    if (has_failed_) return {};  // The run is about to end, and endless jumps would only delay that.
    const Real time = time_at(stream.step, dt_);
    step_supply_.begin_step(stream);
    end_run_on(Code::step(context_.data, state(), step_supply_, writer_of(state()), time, active), active);
    if constexpr (Code::kHasJumps) {
      return jump_until(stream, time, active, holds);
    } else {
      return {};
    }
  }

  LOCKSTEP_FN Real observe(const Stream& stream, const Rows& out) const {
    return observe_at(stream, time_at(stream.step, dt_), out);
  }
  LOCKSTEP_FN Real observe_at(const Stream& stream, Real time, const Rows& out) const {
    return Code::report(context_.data, elements(x_.slots), stream, out, time);
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::values(), x_);
  }

 private:
  /// Chains can be at different steps only if nothing but their jumps knows of steps.
  static constexpr u32 kStepsAhead = Code::kOnlyJumps ? most_steps_ahead(N) : 0;

  LOCKSTEP_FN auto state() { return elements(x_.slots); }
  LOCKSTEP_FN int* alarm_of_any_failure() const { return Tables::alarms(context_.data) + Fields::kFaults; }

  /// Chain k takes row k, counting round again if there are fewer rows than chains.
  LOCKSTEP_FN void load_given_start() {
    const u64 first_chain = context_.arguments->first_chain + context_.column;
    const u64 rows = Tables::start_count(context_.data);
    LOCKSTEP_ROLLED
    for (int k = 0; k < N; ++k) {
      Scalar values[kWidth];
      for (int lane = 0; lane < kWidth; ++lane)
        values[lane] = Tables::given_starts(context_.data)[(first_chain + lane) % rows * N + k];
      state()[k] = load(values);
    }
  }

  /// What a `JumpClock` calls to move `x`.
  LOCKSTEP_FN auto jump_of(Vector<N>& x, Supply<Part::kJumps>& random, Real time) {
    return [this, &x, &random, time](const JumpChance& chance) LOCKSTEP_LAMBDA {
      Real time_left[1];
      const Real fault = Code::jump(context_.data, elements(x.slots), random, writer_of(elements(time_left)), time,
                                    chance.active, chance.wait, chance.pick, chance.time_left, chance.is_last);
      end_run_on(fault, chance.active);
      return has_failed_ ? Real(0) : time_left[0];
    };
  }

  template <class Holds>
  LOCKSTEP_FN Arrival jump_until(const Stream& stream, Real time, Mask active, Holds holds) {
    Supply<Part::kJumps> random;
    random.begin_step(stream);
    JumpClock clock(stream, 1, active, dt_);
    while (clock.is_running()) clock.take_some(jump_of(x_, random, time), holds);
    record_jumps(context_, Fields::jumps().row, clock.jumps_taken());
    return clock.arrival();
  }

  LOCKSTEP_FN void run_ahead(const Stream& stream) {
    Supply<Part::kJumps> never_drawn;
    Vector<N> x = x_;
    JumpClock clock(stream, ahead_.open(stream.step, following_), in_use_, dt_);
    while (clock.is_running()) {
      const Mask ends = clock.take_some(jump_of(x, never_drawn, 0), Never{});
      ahead_.keep(ends, clock.finished(), x);
    }
    record_jumps(context_, Fields::jumps().row, clock.jumps_taken());
  }

  /// A failed check is a mistake in the process, and not a rare event to be counted.
  LOCKSTEP_FN void end_run_on(Real fault, Mask active) {
    if (__builtin_expect(!any(active && fault != 0), 1)) return;
    Scalar numbers[kWidth];
    store(numbers, select(active, fault, 0));
    LOCKSTEP_ROLLED
    for (int lane = 0; lane < kWidth; ++lane)
      if (numbers[lane] != 0) raise_alarm(Tables::alarms(context_.data) + static_cast<int>(numbers[lane]) - 1);
    raise_alarm(alarm_of_any_failure());
    has_failed_ = true;
  }

  Context context_;
  Scalar dt_;
  Mask in_use_;
  bool has_failed_;
  Vector<N> x_;
  Supply<Part::kStep, Code::kUniformsOfStep, Code::kNormalsOfStep> step_supply_;
  u32 following_ = 0;
  StatesAhead<N, kStepsAhead> ahead_;
};

}  // namespace lockstep
