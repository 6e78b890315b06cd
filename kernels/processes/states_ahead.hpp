// The states at the ends of steps that chains have taken before they were asked to.
//
// Chains take different numbers of jumps in a step, and a register is as slow as its busiest chain. Over many steps the
// numbers even out, so lanes are idle far less if each runs through many steps at its own pace.
#pragma once

#include "kernels/processes/jumps.hpp"

namespace lockstep {

/// How many states of so many values to keep. They are to stay in a CPU's first cache or so, and a GPU's thread has no
/// room for them. Fewer than 8 steps even out too little to pay for the copies.
constexpr u32 most_steps_ahead(u32 values) {
  constexpr u32 kMostValues = 768;
  constexpr u32 kFewestSteps = 8;
  u32 steps = kStepsOfStretch;
  while (steps * values > kMostValues) steps /= 2;
  return kCuda || steps < kFewestSteps ? 0 : steps;
}

/// A queue of states of N values. `Steps` divides a stretch.
template <int N, u32 Steps>
class StatesAhead {
 public:
  LOCKSTEP_FN bool is_empty() const { return next_ == end_; }

  /// Makes room for `step` and as many of the `following` ones as it can. Returns how many that is in all.
  LOCKSTEP_FN u32 open(u64 step, u32 following) {
    const u32 room = Steps - step % Steps;
    next_ = 0;
    end_ = following < room ? following + 1 : room;
    return end_;
  }

  /// For the chains that have just finished a step, and have then `finished` so many since `open`.
  LOCKSTEP_FN void keep(Mask where, Word finished, const Vector<N>& state) {
    scatter_rows<N>(where, finished - 1, state.slots, states_);
  }

  LOCKSTEP_FN void take_next(Mask where, Vector<N>& state) {
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { state[i] = select(where, states_[next_ * N + i.id], state[i]); });
    ++next_;
  }

 private:
  u32 next_ = 0;
  u32 end_ = 0;
  Real states_[Steps * N];
};

template <int N>
class StatesAhead<N, 0> {};

}  // namespace lockstep
