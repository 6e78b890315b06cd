// Mary and Paul's game (Sanz-Serna, section 2.2): x is Mary's gain. The model for a new process.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// True with probability (threshold / 2^31), which can be exactly 0 or 1.
LOCKSTEP_FN Mask happens(Word word, Word threshold) { return (word >> 1) < threshold; }

/// `Tables` has the chance of a win, as a `threshold`. Channels: x, ahead.
template <class Fields, class Tables>
class Walk {
 public:
  LOCKSTEP_FN explicit Walk(const Context& context) : threshold_(static_cast<u32>(Tables::threshold(context.data))) {}

  LOCKSTEP_FN void start(const Stream& /*stream*/) { x_ = previous_ = 0; }

  LOCKSTEP_FN u32 prepare(const Stream& stream) { return coin_.prepare(stream); }

  LOCKSTEP_FN void step(const Stream& stream) {
    previous_ = x_;
    x_ -= minus_one_where(happens(coin_.prepared(stream), threshold_)) | 1;
  }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const auto& out) const {
    out.put_whole(0, x_);
    out.put_whole(1, -minus_one_where(x_ > -previous_));
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::x(), x_);
    io(Fields::previous(), previous_);
  }

 private:
  u32 threshold_;
  Int x_ = 0;
  Int previous_ = 0;
  PerStep<Bits, Purpose::kMove> coin_;
};

}  // namespace lockstep
