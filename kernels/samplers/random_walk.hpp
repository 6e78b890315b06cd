// Random-walk Metropolis (Sanz-Serna, section 4; physics chapter, section 7.4). The model for a new sampler.
#pragma once

#include "kernels/samplers/transition.hpp"

namespace lockstep {

template <Density Model, class Config>
class RandomWalk : public Stateless<false> {
  static constexpr int kN = Model::kDim;

 public:
  LOCKSTEP_FN Info step(const Model& model, const Tuning<Model, Config>& tuning, const Transition& transition,
                        Point<Model>& point) {
    Vector<kN> jump;
    draw_jump(tuning, transition.stream, jump);
    Vector<kN> proposal = point.x;
    tuning.metric.push(transition.step, jump, proposal);
    const Real log_density = model.log_density(proposal);
    const Info info = metropolis_(transition, log_density - point.log_density);
    assign_where(info.accepted, proposal, point.x);
    point.log_density = select(info.accepted, log_density, point.log_density);
    return info;
  }

 private:
  LOCKSTEP_FN void draw_jump(const Tuning<Model, Config>& tuning, const Stream& stream, Vector<kN>& jump) {
    if constexpr (Config::kProposal == Proposal::kUniform) {
      uniforms_.fill(stream, jump);
      for_each<kN>([&](Index i) LOCKSTEP_LAMBDA { jump[i] = 2 * jump[i] - 1; });
    } else {
      normals_.fill(stream, jump);
    }
    if constexpr (Config::kProposal == Proposal::kCauchy) {
      tuning.metric.restrict(jump);
      const Direction angle = on_circle(radius_(stream));
      scale(angle.sine / (angle.cosine * sqrt(dot(jump, jump))), jump);
    }
  }

  PerStep<Normals, Purpose::kMove, kN> normals_;
  PerStep<Uniforms, Purpose::kMove, kN> uniforms_;
  PerStep<Uniforms, Purpose::kRadius> radius_;
  Metropolis metropolis_;
};

}  // namespace lockstep
