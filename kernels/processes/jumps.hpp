// A step of a process in continuous time, by Gillespie's (1977) direct method. The chains jump together, each at its
// own times, until each has used up the step. A wait has no memory, so the one that passes the end is simply dropped.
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
  bool is_last;  ///< A chain that takes this jump has met the limit.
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

LOCKSTEP_OUTLINED void draw_for_jumps(const Stream& stream, u32 batch, JumpNumbers& numbers) {
  Words words[kAbreast];
  stream.words_abreast(Purpose::kJump, batch * kAbreast, {.draws = 1}, words);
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

/// `jump(chance)` returns the time left after the next jump, and takes that jump in the active chains where the time is
/// positive. `holds(time_left)` is asked after every jump. Adds the number of jumps to `taken`.
template <class Jump, class Holds>
LOCKSTEP_FN Arrival take_jumps(const Stream& stream, Mask active, Scalar dt, Int& taken, Jump jump, Holds holds) {
  constexpr u32 kMost = most_jumps_of_step(kSingle);
  JumpNumbers numbers;
  Arrival arrival;
  Real time_left = dt;
  LOCKSTEP_ROLLED
  for (u32 number = 0; number < kMost && any(active); ++number) {
    const int place = static_cast<int>(number % JumpNumbers::kJumps);
    if (place == 0) draw_for_jumps(stream, number / JumpNumbers::kJumps, numbers);
    time_left =
        jump(JumpChance{active, numbers.waits.pick(place), numbers.picks.pick(place), time_left, number + 1 == kMost});
    active = active && time_left > 0;
    count(taken, active);

    const Mask arrives = active && holds(time_left);
    arrival = {arrival.arrived || arrives, select(arrives, time_left, arrival.time_left)};
    active = active && !arrives;
  }
  return arrival;
}

/// Adds a step's jumps to a field of the chain's sums, if the step is measured.
LOCKSTEP_FN void record_jumps(const Context& context, int row, Int taken) {
  if (context.arguments->mode == Mode::kMeasure) add_to(sum_cell(context, row), to_doubles(taken));
}

}  // namespace lockstep
