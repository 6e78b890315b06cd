// Ehrenfest's urns (Sanz-Serna, section 2.2.3): a random molecule changes sides, and x counts those on the left.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// `Tables` has the number of `molecules`. Channels: x.
template <class Fields, class Tables>
class Ehrenfest {
  static_assert(sizeof(Signed) == 4);

 public:
  LOCKSTEP_FN explicit Ehrenfest(const Context& context) : molecules_(Tables::molecules(context.data)) {}

  LOCKSTEP_FN void start(const Stream& /*stream*/) { x_ = molecules_; }

  LOCKSTEP_FN u32 prepare(const Stream& stream) {
    return picks_.prepare(stream.step,
                          [&](u64 number) LOCKSTEP_LAMBDA { return make_picks(stream.at_step(number * kAbreast)); });
  }

  LOCKSTEP_FN void step(const Stream& stream) { x_ += minus_one_where(picks_.at(stream.step) < x_) | 1; }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const auto& out) const { out.put_whole(0, x_); }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::x(), x_);
  }

 private:
  using Picks = Batch<Int, 8 * kAbreast>;

  /// Among few molecules, the fraction that a word leaves over has 24 bits or more, and picks another.
  LOCKSTEP_FN Picks make_picks(const Stream& stream) const {
    Picks picks;
    Words words[kAbreast];
    const auto pick_from_words = [&](int first) LOCKSTEP_LAMBDA {
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4 * kAbreast; ++k)
        picks.at[first + k / 4 * 8 + k % 4] = as_int(multiply_high(words[k / 4].at[k % 4], molecules_));
    };
    stream.words_abreast(Purpose::kMove, 0, {.steps = 1}, words);
    pick_from_words(0);
    if (molecules_ > 256) {
      stream.words_abreast(Purpose::kMove, 1, {.steps = 1}, words);
    } else {
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4 * kAbreast; ++k) words[k / 4].at[k % 4] = words[k / 4].at[k % 4] * molecules_;
    }
    pick_from_words(4);
    return picks;
  }

  int molecules_;
  Int x_ = 0;
  StepCache<Picks> picks_;
};

}  // namespace lockstep
