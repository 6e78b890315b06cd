// A process that only evaluates a model where its chains stand.
#pragma once

#include "kernels/entry/context.hpp"
#include "kernels/targets/model.hpp"

namespace lockstep {

/// Channels: the log density and its gradient.
template <class Model, class Fields>
class Evaluation {
 public:
  LOCKSTEP_FN explicit Evaluation(const Context& context) : model_(context.data) {}

  LOCKSTEP_FN void start(const Stream& /*stream*/) {}
  LOCKSTEP_FN void step(const Stream& /*stream*/) {}
  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const {
    Vector<Model::kDim> gradient;
    out.put(0, evaluate(model_, position_, gradient));
    out.put(1, gradient);
  }
  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::position(), position_);
  }

 private:
  Model model_;
  Vector<Model::kDim> position_;
};

}  // namespace lockstep
