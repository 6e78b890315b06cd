// Independent draws, for Monte Carlo integration: generated code makes a fresh one each time it is observed.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

template <class Generator>
class IndependentDraws {
 public:
  LOCKSTEP_FN explicit IndependentDraws(const Context& context) : data_(context.data) {}

  LOCKSTEP_FN void start(const Stream& /*stream*/) {}
  LOCKSTEP_FN void step(const Stream& /*stream*/) {}
  LOCKSTEP_FN Real observe(const Stream& stream, const Rows& out) const {
    return Generator::report(data_, out, stream, out);
  }
  template <class Io>
  LOCKSTEP_FN void serialize(Io& /*io*/) {}

 private:
  Data data_;
};

}  // namespace lockstep
