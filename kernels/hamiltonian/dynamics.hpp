// Discretised Hamiltonian dynamics (Neal, sections 2.3, 5.1 and 5.5). A step of size zero leaves a chain where it is.
#pragma once

#include "kernels/hamiltonian/kinetic.hpp"
#include "kernels/hamiltonian/separable.hpp"
#include "kernels/math/library.hpp"

namespace lockstep {

/// A point with its whitened momentum.
template <Density Model>
struct PhasePoint : Point<Model> {
  Coordinates<Model> momentum;
  Real absorbed = 0;  ///< The energy that isokinetic kicks have taken up.

  LOCKSTEP_FN Real kinetic() const { return dot(momentum, momentum) / 2; }
  LOCKSTEP_FN void assign_where(Mask mask, const PhasePoint& other) {
    Point<Model>::assign_where(mask, other);
    lockstep::assign_where(mask, other.momentum, momentum);
    absorbed = select(mask, other.absorbed, absorbed);
  }
};

LOCKSTEP_FN constexpr int stages_of(Integrator integrator) {
  if (integrator == Integrator::kFourth) return 3;
  return integrator == Integrator::kTwoStage ? 2 : 1;
}

/// Cheap approximations are not counted, and subsets go through the data there and back.
LOCKSTEP_FN constexpr int gradients_in_stage(Split split) {
  if (split == Split::kApproximate) return 0;
  return split == Split::kSubsets ? 2 : 1;
}

/// The integrator that `Config` names, as kicks to the momentum and drifts of the position. HMC and NUTS both use it.
template <Differentiable Model, class Config>
class Dynamics {
  static constexpr int kN = Model::kDim;
  static constexpr Split kSplit = Config::kSplit;
  /// Whether `PhasePoint::gradient` is the model's own after every step.
  static constexpr bool kExact = kSplit != Split::kApproximate && kSplit != Split::kSubsets;

 public:
  /// Gradients of the full model that one step costs, and that `end` does.
  static constexpr int kCost = stages_of(Config::kIntegrator) * gradients_in_stage(kSplit);
  static constexpr int kFinalCost = kExact ? 0 : 1;

  LOCKSTEP_FN Dynamics(const Model& model, const Tuning<Model, Config>& tuning, bool early = false)
      : model_(model), tuning_(tuning), early_(early) {}

  LOCKSTEP_FN void begin(PhasePoint<Model>& point) const {
    if constexpr (kSplit == Split::kApproximate) model_.approximate_gradient(point.x, point.gradient);
  }
  LOCKSTEP_FN void end(PhasePoint<Model>& point) const {
    if constexpr (!kExact) model_.gradient(point.x, point.gradient);
  }

  /// One step. The log density is brought up to date only if it is `wanted`.
  LOCKSTEP_FN void step(Real size, bool wanted, PhasePoint<Model>& point) const {
    if constexpr (Config::kIntegrator == Integrator::kFourth) {
      constexpr Scalar kOuter = 1.3512071919596578;  // 1 / (2 - 2^(1/3)), which cancels the third-order error.
      LOCKSTEP_ROLLED
      for (int stage = 0; stage < 3; ++stage)
        second_order(size * (stage == 1 ? 1 - 2 * kOuter : kOuter), wanted && stage == 2, point);
    } else if constexpr (Config::kIntegrator == Integrator::kTwoStage) {
      constexpr Scalar kOuter = 0.1931833275037836;  // Which makes the third-order error least (McLachlan 1995).
      kick(kOuter * size, point.gradient, point);
      LOCKSTEP_ROLLED
      for (int stage = 0; stage < 2; ++stage) {
        drift(size / 2, point);
        update(wanted && stage == 1, point);
        kick((stage == 0 ? 1 - 2 * kOuter : kOuter) * size, point.gradient, point);
      }
    } else if constexpr (Config::kIntegrator == Integrator::kLeapfrog) {
      second_order(size, wanted, point);
    } else {
      const Vector<kN> before = point.momentum;
      kick(size, point.gradient, point);
      tuning_.metric.push(size, Config::kIntegrator == Integrator::kEuler ? before : point.momentum, point.x);
      update(wanted, point);
    }
  }

  /// `steps` steps of one size. Plain leapfrog joins the half kicks between steps.
  LOCKSTEP_FN void run(Real size, int steps, PhasePoint<Model>& point) const {
    if constexpr (Config::kIntegrator != Integrator::kLeapfrog || kSplit != Split::kNone) {
      for (int done = 1; done <= steps; ++done) step(size, done == steps, point);
    } else {
      kick(size / 2, point.gradient, point);
      leap(size, steps - 1, point);
      drift(size, point);
      update(true, point);
      kick(size / 2, point.gradient, point);
    }
  }

 private:
  /// So many drifts, each followed by a whole kick.
  LOCKSTEP_FN void leap(Real size, int steps, PhasePoint<Model>& point) const {
    if constexpr (Separable<Model> && Config::kMetric <= MetricKind::kDiagonal && !Config::kReflects &&
                  Config::Kinetic::kSeparable) {
      constexpr int kFewestSteps = 4;  // Fewer would not repay the change of variables.
      if (steps >= kFewestSteps) return leap_separately(model_, tuning_.metric, size, steps, point.x, point.momentum);
    }
    for (int done = 0; done < steps; ++done) {
      drift(size, point);
      model_.gradient(point.x, point.gradient);
      kick(size, point.gradient, point);
    }
  }

  LOCKSTEP_FN void second_order(Real size, bool wanted, PhasePoint<Model>& point) const {
    if constexpr (kSplit == Split::kSubsets) {
      through_subsets(size, point);
      if (wanted) point.log_density = model_.log_density(point.x);
    } else if constexpr (kSplit == Split::kGaussian) {
      around_gaussian(size, wanted, point);
    } else if constexpr (kSplit == Split::kNested) {
      nested(size, wanted, point);
    } else {
      kick(size / 2, point.gradient, point);
      drift(size, point);
      update(wanted, point);
      kick(size / 2, point.gradient, point);
    }
  }

  /// The metric's own Gaussian is followed exactly, as a rotation; kicks supply the rest of the force.
  LOCKSTEP_FN void around_gaussian(Real size, bool wanted, PhasePoint<Model>& point) const {
    Vector<kN> z;
    tuning_.metric.whiten(point.x, z);
    kick(size / 2, point.gradient, point);
    axpy(size / 2, z, point.momentum);
    const Real sine = sin(size);
    const Real cosine = cos(size);
    Vector<kN> change;
    for_each<kN>([&](Index i) LOCKSTEP_LAMBDA {
      change[i] = fma(cosine - 1, z[i], sine * point.momentum[i]);
      point.momentum[i] = fma(cosine, point.momentum[i], -sine * z[i]);
      z[i] += change[i];
    });
    tuning_.metric.push(1, change, point.x);
    update(wanted, point);
    kick(size / 2, point.gradient, point);
    axpy(size / 2, z, point.momentum);
  }

  /// Many small steps under the cheap force, between half kicks of the costly remainder.
  LOCKSTEP_FN void nested(Real size, bool wanted, PhasePoint<Model>& point) const {
    const Real small = size / tuning_.inner_steps();
    Vector<kN> cheap;
    model_.approximate_gradient(point.x, cheap);
    kick(size / 2, point.gradient, point);
    kick(-size / 2, cheap, point);
    for (int inner = static_cast<int>(tuning_.inner_steps()); inner > 0; --inner) {
      kick(small / 2, cheap, point);
      drift(small, point);
      model_.approximate_gradient(point.x, cheap);
      kick(small / 2, cheap, point);
    }
    update(wanted, point);
    kick(size / 2, point.gradient, point);
    kick(-size / 2, cheap, point);
  }

  /// Each subset of the data kicks in turn, there and back, so that the step is its own reverse.
  LOCKSTEP_FN void through_subsets(Real size, PhasePoint<Model>& point) const {
    const int parts = static_cast<int>(tuning_.subsets());
    for (int stage = 0; stage < 2 * parts; ++stage) {
      drift(size / (4 * parts), point);
      model_.part_gradient(point.x, point.gradient, stage < parts ? stage : 2 * parts - 1 - stage, parts);
      kick(size / 2, point.gradient, point);
      drift(size / (4 * parts), point);
    }
  }

  LOCKSTEP_FN void update(bool wanted, PhasePoint<Model>& point) const {
    if constexpr (kSplit == Split::kApproximate) {
      model_.approximate_gradient(point.x, point.gradient);
      if (wanted) point.log_density = model_.log_density(point.x);
    } else if (wanted) {
      point.log_density = evaluate(model_, point.x, point.gradient);
    } else {
      model_.gradient(point.x, point.gradient);
    }
  }

  LOCKSTEP_FN void kick(Real size, const Vector<kN>& force, PhasePoint<Model>& point) const {
    Config::Kinetic::kick(tuning_, early_, size, force, point.momentum, point.absorbed);
  }

  /// A solver may take a million steps where a diverging trajectory lands. So a drift of many standard deviations gets
  /// the size NaN, which gives the trajectory up. Its reverse would be given up too.
  LOCKSTEP_FN Real unless_too_far(Real size, const Vector<kN>& momentum) const {
    const Scalar most_deviations = early_ ? 1 : 10;  // Early on, the metric is far too wide.
    const Real too_far =
        sum<kN>([&](Index i) LOCKSTEP_LAMBDA { return indicator(abs(size * momentum[i]) > most_deviations); });
    return select(too_far > 0, not_a_number(), size);
  }

  LOCKSTEP_FN void drift(Real size, PhasePoint<Model>& point) const {
    if constexpr (Config::kLimitsDrifts) size = unless_too_far(size, point.momentum);
    tuning_.metric.push(size, point.momentum, point.x);
    if constexpr (Config::kReflects) {
      for_each<kN>([&](Index i) LOCKSTEP_LAMBDA {
        reflect(model_.lower(i.id), model_.upper(i.id), point.x[i], point.momentum[i]);
      });
    }
  }

  /// Bounces off the walls as often as it takes, in closed form (Neal, figure 8).
  LOCKSTEP_FN static void reflect(Scalar lower, Scalar upper, Real& x, Real& momentum) {
    const Scalar width = upper - lower;
    if (width < infinity()) {
      const Real laps = floor((x - lower) / (2 * width));
      x = select(laps == 0, x, x - laps * (2 * width));
    }
    const Mask low = x < lower;
    const Mask high = x > upper;
    x = select(low, 2 * lower - x, select(high, 2 * upper - x, x));
    momentum = select(low || high, -momentum, momentum);
  }

  const Model& model_;
  const Tuning<Model, Config>& tuning_;
  bool early_;
};

}  // namespace lockstep
