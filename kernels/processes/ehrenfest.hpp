// Ehrenfest's urns (Sanz-Serna, section 2.2.3): a random molecule changes sides, and x counts those on the left.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// Data: the number of molecules. Channels: x.
class Ehrenfest {
 public:
  LOCKSTEP_FN explicit Ehrenfest(const Context& context) : molecules_(context.data.ints[0]) {}

  LOCKSTEP_FN void start(const Stream& /*stream*/) { x_ = molecules_; }

  LOCKSTEP_FN void step(const Stream& stream) {
    if (stream.step / 8 != group_) pick_eight(stream.at_step(group_ = stream.step / 8));
    x_ = choose(picks_.pick(static_cast<int>(stream.step % 8)) < x_, Int(x_ - 1), Int(x_ + 1));
  }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const { out.put(0, to_real(x_)); }

  template <class Io>
  LOCKSTEP_FN void exchange(Io& io) {
    io(x_);
  }

 private:
  /// Among few molecules, the fraction that a word leaves over has 24 bits or more, and picks another.
  LOCKSTEP_FN void pick_eight(const Stream& stream) {
    const Words first = stream.words(Purpose::kMove, 0);
    Words second;
    LOCKSTEP_UNROLL
    for (int k = 0; k < 4; ++k) second.at[k] = (first.at[k] * molecules_) & 0xffffffffU;
    if (molecules_ > 256) second = stream.words(Purpose::kMove, 1);
    LOCKSTEP_UNROLL
    for (int k = 0; k < 4; ++k) {
      picks_.at[k] = as_int(multiply_high(first.at[k], molecules_));
      picks_.at[4 + k] = as_int(multiply_high(second.at[k], molecules_));
    }
  }

  int molecules_;
  Int x_ = 0;
  Batch<Int, 8> picks_{};
  u64 group_ = ~0ULL;
};

}  // namespace lockstep
