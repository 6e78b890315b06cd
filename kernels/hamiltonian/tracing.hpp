// A single trajectory as a process, so that it can be written out: each step is one step of the integrator.
#pragma once

#include "kernels/hamiltonian/trajectories.hpp"

namespace lockstep {

/// State and channels: position, whitened momentum, log density. The state also keeps the gradient.
template <Differentiable Model, class Options>
class Tracing {
 public:
  LOCKSTEP_FN explicit Tracing(const Context& context) : model_(context.data), tuning_(context.tuning) {}

  LOCKSTEP_FN void start(const Stream& stream) {
    fill(0, point_.x);
    draw_vector<Normals>(stream, Purpose::kMove, point_.momentum);
  }

  LOCKSTEP_FN void refresh() {
    point_.log_density = evaluate(model_, point_.x, point_.gradient);
    Dynamics(model_, tuning_).begin(point_);
  }

  LOCKSTEP_FN void step(const Stream& stream) {
    tempered_step(Dynamics(model_, tuning_), tuning_[kStep], tuning_[kTemper], static_cast<int>(stream.step),
                  static_cast<int>(tuning_[kLeapfrogs]), true, point_);
  }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const {
    out.put(0, point_.x);
    out.put(Model::kDim, point_.momentum);
    out.put(2 * Model::kDim, point_.log_density);
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(point_.x);
    io(point_.momentum);
    io(point_.log_density);
    io(point_.gradient);
  }

 private:
  Model model_;
  Tuning<Model, Options> tuning_;
  PhasePoint<Model> point_;
};

}  // namespace lockstep
