// Steps of a process in continuous time, by Gillespie's (1977) direct method. The chains jump together, each at its own
// times, until each has used up its steps. A wait has no memory, so the one that passes a step's end is simply dropped.
#pragma once

#include "kernels/entry/context.hpp"
#include "kernels/processes/jump_limit.hpp"
#include "kernels/random/supply.hpp"

namespace lockstep {

/// What a chain needs for one jump.
struct JumpChance {
  Mask active;
  Real wait;  ///< A standard exponential.
  Real pick;  ///< A uniform.
  Real time_left;
  bool is_last;  ///< A chain that takes this jump has passed the limit.
};

/// The middle of one of 2^32 equal parts of (0, 1). In f32, it is as fine as that only near 0.
LOCKSTEP_FN Real uniform_of(Word word) {
#if LOCKSTEP_F32
  return to_uniform(word, word);
#else
  return as_real(to_bits(word) << 20 | as_bits(Real(1))) - (1 - 0x1p-33);
#endif
}

/// -log(1 - u). A rare jump needs the shortest waits to be right, so what rounding took from 1 - u is put back.
LOCKSTEP_FN Real exponential_of(Word word) {
  const Real uniform = uniform_of(word);
  const Real rest = 1 - uniform;
  if constexpr (kSingle) return (uniform - (1 - rest)) - log_positive(rest);
  return -log_positive(rest);
}

/// For several jumps in a row. Each jump has to wait for the last, but their random numbers need not.
struct JumpNumbers {
  static constexpr int kJumpsOfCall = 2;
  static constexpr int kJumps = kAbreast * kJumpsOfCall;

  Batch<Real, kJumps> waits;
  Batch<Real, kJumps> picks;
};

/// The chains of a register share the step in a counter of Philox, and each has its own draw. So the counter's step
/// numbers a stretch of steps, and the top bits of the draw say which of them a chain is in.
constexpr int kBitsOfCall = 24;
constexpr u32 kStepsOfStretch = 1U << (32 - kBitsOfCall);
static_assert(most_jumps_of_step(kSingle) / JumpNumbers::kJumpsOfCall + kAbreast < (1U << kBitsOfCall));

LOCKSTEP_OUTLINED void draw_for_jumps(const Stream& of_stretch, Word first_draw, JumpNumbers& numbers) {
  Words words[kAbreast];
  of_stretch.words_abreast(Purpose::kJump, first_draw, {.draws = 1}, words);
  LOCKSTEP_UNROLL
  for (int jump = 0; jump < JumpNumbers::kJumps; ++jump) {
    const Word* own = &words[jump / JumpNumbers::kJumpsOfCall].at[2 * (jump % JumpNumbers::kJumpsOfCall)];
    numbers.waits.at[jump] = exponential_of(own[0]);
    numbers.picks.at[jump] = uniform_of(own[1]);
  }
}

/// The condition of a run whose chains never stop.
struct Never {
  LOCKSTEP_FN Mask operator()(Real /*time_left*/) const { return nowhere(); }
};

/// Where the chains are in the steps that they have been asked to take, which lie within one stretch. A chain that
/// finishes a step goes on to the next without waiting for the others, and its random numbers do not depend on that.
class JumpClock {
 public:
  LOCKSTEP_FN JumpClock(const Stream& stream, u32 steps, Mask running, Scalar dt)
      : of_stretch_(stream.at_step(stream.step / kStepsOfStretch)),
        first_step_(stream.step % kStepsOfStretch),
        steps_(steps),
        dt_(dt),
        running_(running),
        time_left_(dt) {}

  LOCKSTEP_FN bool is_running() const { return any(running_); }
  /// The steps that each chain has finished.
  LOCKSTEP_FN Word finished() const { return finished_; }
  LOCKSTEP_FN Int jumps_taken() const { return jumps_taken_; }
  LOCKSTEP_FN const Arrival& arrival() const { return arrival_; }

  /// Takes the jumps of one `JumpNumbers`, and returns the chains that have finished a step by then.
  ///
  /// `jump(chance)` returns the time left after the next jump, and takes that jump in the active chains where the time
  /// is positive. `holds(time_left)` is asked after every jump, and ends the step where it is true.
  template <class Jump, class Holds>
  LOCKSTEP_FN Mask take_some(Jump jump, Holds holds) {
    // A chain that has met the limit moves without the others, since a jump is then a fault.
    const Mask at_limit = running_ && calls_ >= kMostCalls;
    const bool is_last = __builtin_expect(any(at_limit), 0);
    const Mask moving = is_last ? at_limit : running_;

    JumpNumbers numbers;
    draw_for_jumps(of_stretch_, (finished_ + first_step_) << kBitsOfCall | calls_, numbers);
    Mask active = moving;
    Real time_left = time_left_;
    LOCKSTEP_ROLLED
    for (int place = 0; place < JumpNumbers::kJumps && any(active); ++place) {
      time_left = jump(JumpChance{active, numbers.waits.pick(place), numbers.picks.pick(place), time_left, is_last});
      active = active && time_left > 0;
      count(jumps_taken_, active);

      const Mask arrives = active && holds(time_left);
      arrival_ = {arrival_.arrived || arrives, select(arrives, time_left, arrival_.time_left)};
      active = active && !arrives;
    }

    const Mask ends = is_last ? moving : moving && !active;
    time_left_ = select(ends, dt_, select(moving, time_left, time_left_));
    calls_ = choose(ends, Word(0), choose(moving, Word(calls_ + kAbreast), calls_));
    finished_ = choose(ends, Word(finished_ + 1), finished_);
    running_ = running_ && finished_ < steps_;
    return ends;
  }

 private:
  static constexpr u32 kMostCalls = most_jumps_of_step(kSingle) / JumpNumbers::kJumpsOfCall;

  Stream of_stretch_;
  u32 first_step_;  ///< In the stretch.
  u32 steps_;
  Scalar dt_;
  Mask running_;
  Real time_left_;  ///< Of each chain's step.
  Word calls_ = 0;  ///< Of Philox, in each chain's step.
  Word finished_ = 0;
  Int jumps_taken_ = 0;
  Arrival arrival_;
};

/// Adds jumps to a field of the chain's sums, if the launch is measured.
LOCKSTEP_FN void record_jumps(const Context& context, int row, Int taken) {
  if (context.arguments->mode == Mode::kMeasure) add_to(sum_cell(context, row), to_doubles(taken));
}

}  // namespace lockstep
