// Hamiltonian Monte Carlo (Neal, section 3.2). Its variants, MAMS among them, are options of the dynamics and of the
// trajectory.
#pragma once

#include "kernels/hamiltonian/retries.hpp"

namespace lockstep {

/// The digits of n in base 2, mirrored about the point: a jitter that covers (0, 1) evenly.
LOCKSTEP_FN Scalar radical_inverse(u64 n) {
  Scalar value = 0;
  for (Scalar digit = 0.5; n != 0; n >>= 1, digit /= 2) value += static_cast<Scalar>(n & 1) * digit;
  return value;
}

template <Differentiable Model, class Config>
class Hmc {
  static constexpr int kN = Model::kDim;
  using Setup = Tuning<Model, Config>;
  using Motion = Dynamics<Model, Config>;

 public:
  static constexpr bool kUsesGradient = true;

  LOCKSTEP_FN void start([[maybe_unused]] const Stream& stream) {
    if constexpr (Config::kPersistent) draw_vector<Normals>(stream, Purpose::kRadius, momentum_);
  }

  LOCKSTEP_FN Info step(const Model& model, const Setup& tuning, const Transition& transition, Point<Model>& point) {
    PhasePoint<Model> start;
    PhasePoint<Model> proposal;
    Retries<Model> own;
    Retries<Model>& retries = Config::kRetries ? set_aside(own) : own;
    retries.begin(transition.active, Config::kRetries ? static_cast<int>(tuning.retries()) : 0);
    for (bool more = true; more;) {
      if (retries.is_backward()) {
        retries.way_back(start);
      } else {
        start = {point, {}};
        refresh(tuning, transition, start.momentum);  // The same again, for less than it costs a GPU to keep.
      }
      proposal = start;
      Transition refined = transition;
      refined.step *= Scalar(1) / static_cast<Scalar>(retries.refinement() * retries.refinement());
      const TrajectoryInfo trajectory = Trajectories(model, tuning, refined)
                                            .follow(length(tuning, transition) * retries.refinement(), start, proposal);
      if (Config::kChees && transition.adapting && retries.is_first())
        retries.criterion = chees_term(tuning, transition, point, proposal);
      more = retries.take(trajectory, proposal) && Config::kRetries;
    }

    const Real log_ratio = retries.outcome.log_ratio;
    // A cache of uniforms is not worth registers for a whole trajectory.
    const Real log_uniform = PerStep<LogUniforms, Purpose::kAccept>()(transition.stream);
    Info info = after_test(transition, log_uniform < log_ratio, log_ratio);
    info.accepted = info.accepted && !retries.vetoed;
    info.gradients = retries.outcome.steps * Motion::kCost + Motion::kFinalCost;
    if constexpr (Config::kShortcut == Shortcut::kNone) info.diverged = !(log_ratio > -kDivergence);
    info.criterion = retries.criterion;
    info.retried = retries.retried();
    info.rescued = info.retried && !info.diverged;
    if constexpr (Config::kWindow > 1) point.assign_where(transition.active, start);
    point.assign_where(info.accepted, proposal);
    if constexpr (Config::kPersistent) {
      scale(-1, start.momentum);  // A rejection must reverse the motion (section 5.3).
      assign_where(transition.active, start.momentum, momentum_);
      assign_where(info.accepted, proposal.momentum, momentum_);
    }
    return info;
  }

  template <class Io>
  LOCKSTEP_FN void serialize([[maybe_unused]] Io& io) {
    if constexpr (Config::kPersistent) io(Config::momentum(), momentum_);
  }

 private:
  LOCKSTEP_FN void refresh(const Setup& tuning, const Transition& transition, Vector<kN>& momentum) {
    normals_.fill(transition.stream, momentum);
    if constexpr (Config::kPersistent) {
      scale(sqrt(1 - square(tuning.persistence())), momentum);
      axpy(tuning.persistence(), momentum_, momentum);
    }
    tuning.metric.restrict(momentum);
    if constexpr (Config::kIsokinetic) scale(sqrt(tuning.free_count() / dot(momentum, momentum)), momentum);
  }

  /// With ChEES, every chain takes the same number of steps: a jittered share of the tuned duration.
  LOCKSTEP_FN static int length(const Setup& tuning, const Transition& transition) {
    if constexpr (Config::kChees) {
      const Scalar steps = radical_inverse(transition.stream.step + 1) * tuning.duration() / tuning.step();
      return steps < kMaxLeapfrogs ? static_cast<int>(steps) + 1 : kMaxLeapfrogs;
    } else {
      return static_cast<int>(tuning.leapfrogs());
    }
  }

  /// Hoffman, Radul and Sountsov (2021), with the metric's centre for the mean of both starts and proposals.
  LOCKSTEP_FN static Real chees_term(const Setup& tuning, const Transition& transition, const Point<Model>& from,
                                     const PhasePoint<Model>& to) {
    Vector<kN> z;
    tuning.metric.whiten(from.x, z);
    const Real before = dot(z, z);
    tuning.metric.whiten(to.x, z);
    return radical_inverse(transition.stream.step + 1) * (dot(z, z) - before) * dot(z, to.momentum);
  }

  PerStep<Normals, Purpose::kMove, kN> normals_;
  Vector<Config::kPersistent ? kN : 1> momentum_;
};

}  // namespace lockstep
