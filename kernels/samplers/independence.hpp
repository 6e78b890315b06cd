// The independence sampler (Khungurn, section 3): proposals come from one fixed law around the metric's centre.
#pragma once

#include "kernels/samplers/transition.hpp"

namespace lockstep {

/// The law is normal, or the multivariate Cauchy: a normal divided by one more.
template <Density Model, class Config>
class Independence : public Stateless<false> {
  static constexpr int kN = Model::kDim;

 public:
  LOCKSTEP_FN Info step(const Model& model, const Tuning<Model, Config>& tuning, const Transition& transition,
                        Point<Model>& point) {
    const Real width = tuning.width();
    Vector<kN> from;
    tuning.metric.whiten(point.x, from);
    scale(1 / width, from);
    Vector<kN> to;
    normals_.fill(transition.stream, to);
    tuning.metric.restrict(to);
    if constexpr (Config::kCauchy) scale(1 / divisor_(transition.stream), to);
    const Real correction = log_proposal(tuning, from) - log_proposal(tuning, to);

    axpy(-1, from, to);
    Vector<kN> proposal = point.x;
    tuning.metric.push(width, to, proposal);
    const Real log_density = model.log_density(proposal);
    const Info info = metropolis_(transition, log_density - point.log_density + correction);
    assign_where(info.accepted, proposal, point.x);
    point.log_density = select(info.accepted, log_density, point.log_density);
    return info;
  }

 private:
  LOCKSTEP_FN static Real log_proposal(const Tuning<Model, Config>& tuning, const Vector<kN>& z) {
    if constexpr (Config::kCauchy) return -(tuning.free_count() + 1) / 2 * log1p(dot(z, z));
    return Real(-0.5) * dot(z, z);
  }

  PerStep<Normals, Purpose::kMove, kN> normals_;
  PerStep<Normals, Purpose::kRadius> divisor_;
  Metropolis metropolis_;
};

}  // namespace lockstep
