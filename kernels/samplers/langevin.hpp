// Langevin proposals, y = x + (h^2 / 2) L L' grad + h L xi (Sanz-Serna, section 7; Khungurn, section 6).
// MALA adjusts them, ULA does not, and MALTA caps the length of the whitened gradient at `limit`.
#pragma once

#include "kernels/samplers/transition.hpp"

namespace lockstep {

template <Differentiable Model, class Config>
class Langevin : public Stateless<true> {
  static constexpr int kN = Model::kDim;

 public:
  LOCKSTEP_FN Info step(const Model& model, const Tuning<Model, Config>& tuning, const Transition& transition,
                        Point<Model>& point) {
    Vector<kN> noise;
    normals_.fill(transition.stream, noise);
    const Real forward = dot(noise, noise);
    add_drift(tuning, transition.step, point.gradient, noise);
    Point<Model> proposal;
    proposal.x = point.x;
    tuning.metric.push(transition.step, noise, proposal.x);
    proposal.log_density = evaluate(model, proposal.x, proposal.gradient);
    add_drift(tuning, transition.step, proposal.gradient, noise);  // Now minus the noise that would lead back.

    const Real log_ratio = proposal.log_density - point.log_density + (forward - dot(noise, noise)) / 2;
    Info info = after_test(transition, log_uniform_(transition.stream) < log_ratio, log_ratio);
    if constexpr (!Config::kAdjusted) {
      // A chain that has run off to infinity stays NaN, so that it is reported instead of looking stuck.
      info.accepted = transition.active;
      scale(select(is_finite(proposal.log_density), 1, not_a_number()), proposal.x);
    }
    info.gradients = 1;
    point.assign_where(info.accepted, proposal);
    return info;
  }

 private:
  LOCKSTEP_FN static void add_drift(const Tuning<Model, Config>& tuning, Real step, const Vector<kN>& gradient,
                                    Vector<kN>& noise) {
    Real length = step / 2;
    if constexpr (Config::kTruncated) {
      Vector<kN> whitened;
      fill(0, whitened);
      tuning.metric.pull(1, gradient, whitened);
      length *= tuning.limit() / max(tuning.limit(), sqrt(dot(whitened, whitened)));
    }
    tuning.metric.pull(length, gradient, noise);
  }

  PerStep<Normals, Purpose::kMove, kN> normals_;
  PerStep<LogUniforms, Purpose::kAccept> log_uniform_;  ///< As in HMC, whose path with one leapfrog is then the same.
};

}  // namespace lockstep
