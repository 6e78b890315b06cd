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
    fill(0, phase_.x);
    draw_vector<Normals>(stream, Purpose::kMove, phase_.momentum);
  }

  LOCKSTEP_FN void refresh() {
    phase_.log_density = evaluate(model_, phase_.x, phase_.gradient);
    Dynamics(model_, tuning_).begin(phase_);
  }

  LOCKSTEP_FN void step(const Stream& stream) {
    tempered_step(Dynamics(model_, tuning_), tuning_[kStep], tuning_[kTemper], static_cast<int>(stream.step),
                  static_cast<int>(tuning_[kLeapfrogs]), true, phase_);
  }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const {
    out.put(0, phase_.x);
    out.put(Model::kDim, phase_.momentum);
    out.put(2 * Model::kDim, phase_.log_density);
  }

  template <class Io>
  LOCKSTEP_FN void exchange(Io& io) {
    io(phase_.x);
    io(phase_.momentum);
    io(phase_.log_density);
    io(phase_.gradient);
  }

 private:
  Model model_;
  Tuning<Model, Options> tuning_;
  Phase<Model> phase_;
};

}  // namespace lockstep
