// Hamiltonian Monte Carlo (Neal, section 3.2). Its variants lie around the transition here:
//
//   kinetic.hpp       The law of the momentum, and how a force changes it. MAMS differs from HMC only in that.
//   dynamics.hpp      The integrator's steps.
//   trajectories.hpp  How steps make a proposal: plainly, tempered, by windows or with shortcuts.
//   retries.hpp       Following a trajectory that broke down again, with a smaller step.
#pragma once

#include "kernels/hamiltonian/chees.hpp"
#include "kernels/hamiltonian/retries.hpp"
#include "kernels/samplers/centring.hpp"

namespace lockstep {

template <Differentiable Model, class Config>
class Hmc {
  static constexpr int kN = Model::kDim;
  using Setup = Tuning<Model, Config>;
  using Attempts = typename Either<Config::kRetries, WithRetries<Model>, OneAttempt<Model>>::Type;

 public:
  static constexpr bool kUsesGradient = true;

  /// One transition: draw a momentum, follow the dynamics from there, and accept or reject where they end.
  LOCKSTEP_FN Info step(const Model& model, const Setup& tuning, const Transition& transition, Point<Model>& point) {
    PhasePoint<Model> start;
    PhasePoint<Model> proposal;
    Real energy_at_start = 0;
    const auto draw_start = [&]() LOCKSTEP_LAMBDA {
      start = {point, {}};
      draw_momentum(tuning, transition, start.momentum);
      if (transition.described) energy_at_start = start.kinetic() - start.log_density;
    };
    const auto follow = [&](Attempt attempt) LOCKSTEP_LAMBDA {
      return follow_dynamics(model, tuning, transition, attempt, point, start, proposal);
    };
    const ProposalInfo outcome = Attempts::propose(tuning, transition.active, draw_start, follow, start, proposal);

    Info info = accept_or_reject(transition, outcome);
    if (transition.described)
      info.energy = select(info.accepted, proposal.kinetic() - proposal.log_density, energy_at_start);
    // With windows, a rejection takes a state from the window around the start (section 5.4).
    if constexpr (Config::kWindow > 1) point.assign_where(transition.active, start);
    point.assign_where(info.accepted, proposal);
    if constexpr (Config::kPersistent) keep_momentum(transition.active, info.accepted, start, proposal);
    return info;
  }

  LOCKSTEP_FN void start([[maybe_unused]] const Stream& stream) {
    if constexpr (Config::kPersistent) draw_vector<Normals>(stream, Purpose::kRadius, kept_momentum_);
  }

  template <class Io>
  LOCKSTEP_FN void serialize([[maybe_unused]] Io& io) {
    if constexpr (Config::kPersistent) io(Config::momentum(), kept_momentum_);
  }

 private:
  /// The momentum is whitened, so it is standard normal. With persistence, part of the last one stays (section 5.3).
  LOCKSTEP_FN void draw_momentum(const Setup& tuning, const Transition& transition, Vector<kN>& momentum) {
    normals_.fill(transition.stream, momentum);
    if constexpr (Config::kPersistent) {
      scale(sqrt(1 - square(tuning.persistence())), momentum);
      axpy(tuning.persistence(), kept_momentum_, momentum);
    }
    tuning.metric.restrict(momentum);
    Config::Kinetic::normalise(tuning, momentum);
  }

  LOCKSTEP_FN static int leapfrogs(const Setup& tuning, const Transition& transition) {
    if constexpr (Config::kChees) {
      return chees_leapfrogs(tuning, transition);
    } else {
      return static_cast<int>(tuning.leapfrogs());
    }
  }

  /// Takes `end` from `start` along one trajectory. The chain stands at `point`.
  LOCKSTEP_FN static TrajectoryInfo follow_dynamics(const Model& model, const Setup& tuning,
                                                    const Transition& transition, Attempt attempt,
                                                    const Point<Model>& point, PhasePoint<Model>& start,
                                                    PhasePoint<Model>& end) {
    end = start;
    Transition refined = transition;
    refined.step *= attempt.share_of_step();
    const int length = leapfrogs(tuning, transition) * attempt.refinement;
    TrajectoryInfo trajectory = Trajectories(model, tuning, refined).follow(length, start, end);
    if (Config::kChees && transition.adapting && attempt.is_first)
      trajectory.criterion = chees_term(tuning, transition, point, end);
    return trajectory;
  }

  /// The Metropolis test on the change in energy.
  LOCKSTEP_FN static Info accept_or_reject(const Transition& transition, const ProposalInfo& outcome) {
    using Motion = Dynamics<Model, Config>;
    const Real log_ratio = outcome.trajectory.log_ratio;
    // A cache of uniforms is not worth registers for a whole trajectory, so this one is made afresh.
    const Real log_uniform = PerStep<LogUniforms, Purpose::kAccept>()(transition.stream);
    Info info = after_test(transition, log_uniform < log_ratio && !outcome.irreversible, log_ratio);
    info.gradients = outcome.trajectory.steps * Motion::kCost + Motion::kFinalCost;
    // A shortcut gives trajectories up on purpose.
    if constexpr (Config::kShortcut == Shortcut::kNone) info.diverged = !(log_ratio > -kDivergence);
    info.criterion = outcome.trajectory.criterion;
    info.retried = outcome.retried;
    info.rescued = info.retried && !info.diverged;
    return info;
  }

  /// A rejection must reverse the motion, or the target would not be invariant.
  LOCKSTEP_FN void keep_momentum(Mask active, Mask accepted, PhasePoint<Model>& start,
                                 const PhasePoint<Model>& proposal) {
    scale(-1, start.momentum);
    assign_where(active, start.momentum, kept_momentum_);
    assign_where(accepted, proposal.momentum, kept_momentum_);
  }

  PerStep<Normals, Purpose::kMove, kN> normals_;
  Vector<Config::kPersistent ? kN : 1> kept_momentum_;
};

template <class Model, class Config>
using RecentredHmc = InRecentred<Hmc, Model, Config>;

}  // namespace lockstep
