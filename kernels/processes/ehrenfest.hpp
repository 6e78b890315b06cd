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
    const Int molecule = as_int(multiply_high(pick_(stream), molecules_));
    x_ += choose(molecule < x_, Int(-1), Int(1));
  }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const { out.put(0, to_real(x_)); }

  template <class Io>
  LOCKSTEP_FN void exchange(Io& io) {
    io(x_);
  }

 private:
  int molecules_;
  Int x_ = 0;
  PerStep<Bits, Purpose::kMove> pick_;
};

}  // namespace lockstep
