// A chain on a finite set in continuous time, jump by jump.
#pragma once

#include "kernels/lanes/indexing.hpp"
#include "kernels/processes/finite.hpp"
#include "kernels/processes/jumps.hpp"

namespace lockstep {

/// The alias tables hold where each state's jumps lead. `Tables` also has the step `dt`, each state's `mean_waits`, and
/// one alarm, for too many jumps.
template <class Fields, class Tables>
class FiniteJumps : public FiniteChain<Fields, Tables> {
  using Base = FiniteChain<Fields, Tables>;
  using Base::state_;

 public:
  LOCKSTEP_FN explicit FiniteJumps(const Context& context)
      : Base(context), context_(context), has_failed_(is_raised(Tables::alarms(context.data))) {}

  LOCKSTEP_FN void step(const Stream& stream) { step_until(stream, columns_in_use(context_), Never{}); }

  template <class Holds>
  LOCKSTEP_FN Arrival step_until(const Stream& stream, Mask active, Holds holds) {
    if (has_failed_) return {};
    u32 number = 0;
    const auto jump = [&](const JumpChance& chance) LOCKSTEP_LAMBDA {
      const Real mean_wait = gather_element(Tables::mean_waits(context_.data), to_real(state_));
      const Real time_left = chance.time_left - chance.wait * mean_wait;
      const Mask jumps = chance.active && time_left > 0;
      const Words words = stream.words(Purpose::kMove, number++);  // An alias table takes more bits than the pick has.
      state_ = choose(jumps, Base::next(words.at[0], words.at[1]), state_);
      has_failed_ = has_failed_ || (chance.is_last && any(jumps));
      return time_left;
    };
    JumpClock clock(stream, 1, active, Tables::dt(context_.data));
    while (clock.is_running()) clock.take_some(jump, holds);
    if (has_failed_) raise_alarm(Tables::alarms(context_.data));
    record_jumps(context_, Fields::jumps().row, clock.jumps_taken());
    return clock.arrival();
  }

 private:
  Context context_;
  bool has_failed_;
};

}  // namespace lockstep
