// A single trajectory as a process, so that it can be written out: each step is one step of the integrator.
#pragma once

#include "kernels/hamiltonian/trajectories.hpp"

namespace lockstep {

/// Channels: position, whitened momentum, log density. `Config` is the sampler's, and `Fields` has the point's.
template <Differentiable Model, class Config, class Fields>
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
    tempered_step(Dynamics(model_, tuning_), tuning_.step(), tuning_.temper(), static_cast<int>(stream.step),
                  static_cast<int>(tuning_.leapfrogs()), true, point_);
  }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const {
    out.put(0, point_.x);
    out.put(Model::kDim, point_.momentum);
    out.put(2 * Model::kDim, point_.log_density);
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::position(), point_.x);
    io(Fields::momentum(), point_.momentum);
    io(Fields::log_density(), point_.log_density);
    io(Fields::gradient(), point_.gradient);
  }

 private:
  Model model_;
  Tuning<Model, Config> tuning_;
  PhasePoint<Model> point_;
};

}  // namespace lockstep
