// Discretised Hamiltonian dynamics (Neal, sections 2.3, 5.1 and 5.5). A step of size zero leaves a chain where it is.
#pragma once

#include "kernels/math/library.hpp"
#include "kernels/samplers/transition.hpp"

namespace lockstep {

template <Density Model>
struct Phase : Point<Model> {
  Coordinates<Model> momentum;

  LOCKSTEP_FN Real kinetic() const { return dot(momentum, momentum) / 2; }
  LOCKSTEP_FN void assign_where(Mask mask, const Phase& other) {
    Point<Model>::assign_where(mask, other);
    lockstep::assign_where(mask, other.momentum, momentum);
  }
};

template <Differentiable Model, class Options>
class Dynamics {
  static constexpr int kN = Model::kDim;
  static constexpr Split kSplit = Options::kSplit;
  /// Whether `Phase::gradient` is the model's own after every step.
  static constexpr bool kExact = kSplit != Split::kApproximate && kSplit != Split::kSubsets;

 public:
  /// Gradients of the full model that one step costs. Cheap approximations are not counted.
  static constexpr int kCost = (Options::kScheme == Scheme::kFourth ? 3 : 1) *
                               (kSplit == Split::kApproximate ? 0 : (kSplit == Split::kSubsets ? 2 : 1));
  static constexpr int kFinalCost = kExact ? 0 : 1;

  LOCKSTEP_FN Dynamics(const Model& model, const Tuning<Model, Options>& tuning) : model_(model), tuning_(tuning) {}

  LOCKSTEP_FN void begin(Phase<Model>& phase) const {
    if constexpr (kSplit == Split::kApproximate) model_.approximate_gradient(phase.x, phase.gradient);
  }
  LOCKSTEP_FN void end(Phase<Model>& phase) const {
    if constexpr (!kExact) model_.gradient(phase.x, phase.gradient);
  }

  /// One step. The log density is brought up to date only if it is `wanted`.
  LOCKSTEP_FN void step(Real size, bool wanted, Phase<Model>& phase) const {
    if constexpr (Options::kScheme == Scheme::kFourth) {
      constexpr Scalar kOuter = 1.3512071919596578;  // 1 / (2 - 2^(1/3)), which cancels the third-order error.
      LOCKSTEP_ROLLED
      for (int stage = 0; stage < 3; ++stage)
        second_order(size * (stage == 1 ? 1 - 2 * kOuter : kOuter), wanted && stage == 2, phase);
    } else if constexpr (Options::kScheme == Scheme::kLeapfrog) {
      second_order(size, wanted, phase);
    } else {
      const Vector<kN> before = phase.momentum;
      kick(size, phase.gradient, phase);
      tuning_.frame.push(size, Options::kScheme == Scheme::kEuler ? before : phase.momentum, phase.x);
      update(wanted, phase);
    }
  }

  /// `steps` steps of one size. Plain leapfrog joins the half kicks between steps.
  LOCKSTEP_FN void run(Real size, int steps, Phase<Model>& phase) const {
    if constexpr (Options::kScheme != Scheme::kLeapfrog || kSplit != Split::kNone) {
      for (int done = 1; done <= steps; ++done) step(size, done == steps, phase);
    } else {
      kick(size / 2, phase.gradient, phase);
      if constexpr (Separable<Model> && Options::kMetric != Metric::kDense && !Options::kReflects) {
        run_separately(size, steps - 1, phase);
      } else {
        for (int done = 1; done < steps; ++done) {
          drift(size, phase);
          model_.gradient(phase.x, phase.gradient);
          kick(size, phase.gradient, phase);
        }
      }
      drift(size, phase);
      update(true, phase);
      kick(size / 2, phase.gradient, phase);
    }
  }

 private:
  /// Independent coordinates make their whole journey in registers, several at a time to hide latency.
  LOCKSTEP_FN void run_separately(Real size, int steps, Phase<Model>& phase) const {
    constexpr int kSlots = Vector<kN>::kSlots;
    constexpr int kGroup = kSlots < 10 ? kSlots : 10;
    for (int first = 0; first < kSlots; first += kGroup) {
      Real x[kGroup];
      Real u[kGroup];
      int ids[kGroup];
      LOCKSTEP_UNROLL
      for (int k = 0; k < kGroup; ++k) {
        const int slot = first + k < kSlots ? first + k : kSlots - 1;
        const int id = team_rank() * kSlots + slot;
        ids[k] = id < kN ? id : kN - 1;
        x[k] = phase.x.slots[slot];
        u[k] = phase.momentum.slots[slot];
      }
      for (int done = 0; done < steps; ++done) {
        LOCKSTEP_UNROLL
        for (int k = 0; k < kGroup; ++k) {
          const Real stride = size * tuning_.frame.scale(ids[k]);
          x[k] = fma(stride, u[k], x[k]);
          u[k] = fma(stride, model_.partial(ids[k], x[k]), u[k]);
        }
      }
      LOCKSTEP_UNROLL
      for (int k = 0; k < kGroup; ++k) {
        if (first + k >= kSlots) continue;
        phase.x.slots[first + k] = x[k];
        phase.momentum.slots[first + k] = u[k];
      }
    }
  }

  LOCKSTEP_FN void second_order(Real size, bool wanted, Phase<Model>& phase) const {
    if constexpr (kSplit == Split::kSubsets) {
      through_subsets(size, phase);
      if (wanted) phase.log_density = model_.log_density(phase.x);
    } else if constexpr (kSplit == Split::kGaussian) {
      around_gaussian(size, wanted, phase);
    } else if constexpr (kSplit == Split::kNested) {
      nested(size, wanted, phase);
    } else {
      kick(size / 2, phase.gradient, phase);
      drift(size, phase);
      update(wanted, phase);
      kick(size / 2, phase.gradient, phase);
    }
  }

  /// The frame's own Gaussian is followed exactly, as a rotation; kicks supply the rest of the force.
  LOCKSTEP_FN void around_gaussian(Real size, bool wanted, Phase<Model>& phase) const {
    Vector<kN> z;
    tuning_.frame.whiten(phase.x, z);
    kick(size / 2, phase.gradient, phase);
    axpy(size / 2, z, phase.momentum);
    const Real sine = sin(size);
    const Real cosine = cos(size);
    Vector<kN> change;
    for_each<kN>([&](Index i) LOCKSTEP_LAMBDA {
      change[i] = fma(cosine - 1, z[i], sine * phase.momentum[i]);
      phase.momentum[i] = fma(cosine, phase.momentum[i], -sine * z[i]);
      z[i] += change[i];
    });
    tuning_.frame.push(1, change, phase.x);
    update(wanted, phase);
    kick(size / 2, phase.gradient, phase);
    axpy(size / 2, z, phase.momentum);
  }

  /// Many small steps under the cheap force, between half kicks of the costly remainder.
  LOCKSTEP_FN void nested(Real size, bool wanted, Phase<Model>& phase) const {
    const Real small = size / tuning_[kInner];
    Vector<kN> cheap;
    model_.approximate_gradient(phase.x, cheap);
    kick(size / 2, phase.gradient, phase);
    kick(-size / 2, cheap, phase);
    for (int inner = static_cast<int>(tuning_[kInner]); inner > 0; --inner) {
      kick(small / 2, cheap, phase);
      drift(small, phase);
      model_.approximate_gradient(phase.x, cheap);
      kick(small / 2, cheap, phase);
    }
    update(wanted, phase);
    kick(size / 2, phase.gradient, phase);
    kick(-size / 2, cheap, phase);
  }

  /// Each subset of the data kicks in turn, there and back, so that the step is its own reverse.
  LOCKSTEP_FN void through_subsets(Real size, Phase<Model>& phase) const {
    const int parts = static_cast<int>(tuning_[kInner]);
    for (int stage = 0; stage < 2 * parts; ++stage) {
      drift(size / (4 * parts), phase);
      model_.part_gradient(phase.x, phase.gradient, stage < parts ? stage : 2 * parts - 1 - stage, parts);
      kick(size / 2, phase.gradient, phase);
      drift(size / (4 * parts), phase);
    }
  }

  LOCKSTEP_FN void update(bool wanted, Phase<Model>& phase) const {
    if constexpr (kSplit == Split::kApproximate) {
      model_.approximate_gradient(phase.x, phase.gradient);
      if (wanted) phase.log_density = model_.log_density(phase.x);
    } else if (wanted) {
      phase.log_density = evaluate(model_, phase.x, phase.gradient);
    } else {
      model_.gradient(phase.x, phase.gradient);
    }
  }

  LOCKSTEP_FN void kick(Real size, const Vector<kN>& force, Phase<Model>& phase) const {
    tuning_.frame.pull(size, force, phase.momentum);
  }

  LOCKSTEP_FN void drift(Real size, Phase<Model>& phase) const {
    tuning_.frame.push(size, phase.momentum, phase.x);
    if constexpr (Options::kReflects) {
      for_each<kN>([&](Index i) LOCKSTEP_LAMBDA {
        reflect(model_.lower(i.id), model_.upper(i.id), phase.x[i], phase.momentum[i]);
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
  const Tuning<Model, Options>& tuning_;
};

}  // namespace lockstep
