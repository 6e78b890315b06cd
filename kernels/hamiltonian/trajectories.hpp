// Ways to follow the dynamics from a start to a proposal (Neal, sections 3.2, 4.2, 5.4, 5.6 and 5.7).
#pragma once

#include "kernels/hamiltonian/dynamics.hpp"

namespace lockstep {

constexpr Scalar kDivergence = 1000;  ///< An energy error beyond this is a divergence, as in Stan.

struct TrajectoryInfo {
  Real log_ratio;      ///< Of the Metropolis test: the energy that was lost on the way.
  Int steps;           ///< Those that this chain needed.
  Real criterion = 0;  ///< Its term of the ChEES gradient, while the duration is tuned.
};

template <class Model>
LOCKSTEP_FN Real energy_lost(const PhasePoint<Model>& from, const PhasePoint<Model>& to) {
  return (to.log_density - from.log_density) + (from.kinetic() - to.kinetic()) + (from.absorbed - to.absorbed);
}

/// Step `index` of `length` in a tempered trajectory, which heats the momentum until the middle and then cools it.
template <class Model, class Config>
LOCKSTEP_FN void tempered_step(const Dynamics<Model, Config>& dynamics, Real size, Scalar factor, int index, Int length,
                               bool wanted, PhasePoint<Model>& point) {
  const Mask going = Int(index) < length;
  const Real root = select(going, sqrt(Real(factor)), 1);
  if constexpr (Config::kTempered) scale(select(Int(2 * index) < length, root, 1 / root), point.momentum);
  dynamics.step(select(going, size, 0), wanted, point);
  if constexpr (Config::kTempered) scale(select(Int(2 * index + 1) < length, root, 1 / root), point.momentum);
}

/// Follows the dynamics in the way that `Config` names, for `Hmc`.
template <class Model, class Config>
class Trajectories {
 public:
  LOCKSTEP_FN Trajectories(const Model& model, const Tuning<Model, Config>& tuning, const Transition& transition)
      : dynamics_(model, tuning, transition.early), tuning_(tuning), transition_(transition) {}

  /// `start` becomes the state to take on rejection, and `point` the proposal.
  LOCKSTEP_FN TrajectoryInfo follow(int length, PhasePoint<Model>& start, PhasePoint<Model>& point) const {
    dynamics_.begin(point);
    TrajectoryInfo trajectory;
    if constexpr (Config::kWindow > 1) {
      trajectory = windowed(length < Config::kWindow ? Config::kWindow : length, start, point);
      dynamics_.end(start);
    } else if constexpr (Config::kShortcut == Shortcut::kStop) {
      trajectory = stopping(length, start, point);
    } else if constexpr (Config::kShortcut == Shortcut::kReverse) {
      trajectory = reversing(length, start, point);
    } else {
      trajectory = plain(length, start, point);
    }
    dynamics_.end(point);
    return trajectory;
  }

 private:
  LOCKSTEP_FN TrajectoryInfo plain(int length, const PhasePoint<Model>& start, PhasePoint<Model>& point) const {
    Int own = length;
    if constexpr (Config::kRandomLength) {
      const int reach = static_cast<int>(tuning_.length_jitter() * static_cast<Scalar>(length));
      own = length - reach + as_int(multiply_high(transition_.stream.words(Purpose::kLength, 0).at[0], 2 * reach + 1));
    }
    if constexpr (Config::kRandomLength || Config::kTempered) {
      for (int index = 0; any(Int(index) < own); ++index)
        tempered_step(dynamics_, transition_.step, tuning_.temper(), index, own, !any(Int(index + 1) < own), point);
    } else {
      dynamics_.run(transition_.step, length, point);
    }
    return {energy_lost(start, point), own};
  }

  /// Gives up as soon as one step changes the energy by more than the limit.
  LOCKSTEP_FN TrajectoryInfo stopping(int length, const PhasePoint<Model>& start, PhasePoint<Model>& point) const {
    Mask going = transition_.active;
    TrajectoryInfo trajectory{0, 0};
    for (int index = 0; index < length && any(going); ++index) {
      dynamics_.step(transition_.step, true, point);
      const Real lost = energy_lost(start, point);
      trajectory.steps += choose(going, Int(1), Int(0));
      going = going && abs(lost - trajectory.log_ratio) <= tuning_.energy_limit();
      trajectory.log_ratio = lost;
    }
    return {select(going, trajectory.log_ratio, -infinity()), trajectory.steps};
  }

  /// Moves in groups of steps, and turns back from a group whose energy varies too much or too little. After one turn
  /// it skips the way back to the start; after two it shuttles between them, so whole round trips are skipped.
  LOCKSTEP_FN TrajectoryInfo reversing(int length, const PhasePoint<Model>& start, PhasePoint<Model>& point) const {
    const int group = static_cast<int>(tuning_.group_steps());
    PhasePoint<Model> mirrored = point;
    scale(-1, mirrored.momentum);
    Real left = select(transition_.active, (length + group - 1) / group, 0);
    Real passed = 0;
    Real turns = 0;
    Int steps = 0;
    for (Mask going = left > 0; any(going); going = left > 0) {
      PhasePoint<Model> ahead = point;
      const Real variance = energy_variance(group, ahead);
      const Mask fails =
          going && !(variance <= square(tuning_.energy_limit()) && variance >= square(tuning_.energy_floor()));
      point.assign_where(going && !fails, ahead);
      scale(select(fails, -1, 1), point.momentum);
      steps += choose(going, Int(group), Int(0));
      left -= indicator(going);
      passed += indicator(going && !fails);
      turns += indicator(fails);

      const Mask skips_back = fails && turns == 1 && left >= passed;
      point.assign_where(skips_back, mirrored);
      left -= select(skips_back, passed, 0);
      const Real round_trip = 2 * (passed + 1);
      left -= select(fails && turns == 2, round_trip * floor(left / round_trip), 0);
    }
    return {energy_lost(start, point), steps};
  }

  /// Takes `count` steps, and returns the variance of the energy over the `count + 1` states.
  LOCKSTEP_FN Real energy_variance(int count, PhasePoint<Model>& point) const {
    const Real log_density = point.log_density;
    const Real kinetic = point.kinetic();
    Real total = 0;
    Real squares = 0;
    for (int done = 0; done < count; ++done) {
      dynamics_.step(transition_.step, true, point);
      const Real change = (point.log_density - log_density) + (kinetic - point.kinetic());
      total += change;
      squares += square(change);
    }
    return max(squares / (count + 1) - square(total / (count + 1)), 0);
  }

  /// A window's total probability so far, and one of its states drawn in proportion.
  struct Window {
    PhasePoint<Model> kept;
    Real log_total;

    LOCKSTEP_FN void offer(const PhasePoint<Model>& point, Real log_weight, Real log_uniform) {
      const Mask counts = is_finite(log_weight);
      log_total = select(counts, log_sum_exp(log_total, log_weight), log_total);
      kept.assign_where(counts && log_uniform < log_weight - log_total, point);
    }
  };

  /// The start sits at a random place in the first window. Each chain goes back from there to the window's beginning,
  /// returns to the start and goes on forward, so that all take `length` steps.
  LOCKSTEP_FN TrajectoryInfo windowed(int length, PhasePoint<Model>& start, PhasePoint<Model>& point) const {
    const Int offset = draw_offset();
    const PhasePoint<Model> origin = point;
    Window first{point, -infinity()};
    Window last = first;
    const auto offer = [&](Int place, int index) LOCKSTEP_LAMBDA {
      const LogUniforms logs = draw<LogUniforms>(transition_.stream, Purpose::kWindow, index + 1);
      const Real lost = energy_lost(origin, point);
      first.offer(point, lost + log_weight(place), logs.at[0]);
      last.offer(point, lost + log_weight(length - place), logs.at[1]);
    };
    offer(offset, 0);
    for (int index = 0; index < length; ++index) {
      const Mask backward = Int(index) < offset;
      const bool in_window = index < Config::kWindow || index + Config::kWindow >= length;
      if (index < Config::kWindow) point.assign_where(Int(index) == offset, origin);
      dynamics_.step(select(backward, -transition_.step, transition_.step), in_window, point);
      if (in_window) offer(choose(backward, Int(offset - 1 - index), Int(index + 1)), index + 1);
    }
    start.assign_where(transition_.active, first.kept);
    point = last.kept;
    return {last.log_total - first.log_total, length};
  }

  LOCKSTEP_FN Int draw_offset() const {
    Real left = draw<Uniforms>(transition_.stream, Purpose::kWindow, 0).at[0];
    Int offset = 0;
    for (int place = 0; place + 1 < Config::kWindow; ++place) {
      left -= tuning_.window_weights()[place];
      offset += choose(left > 0, Int(1), Int(0));
    }
    return offset;
  }

  LOCKSTEP_FN Real log_weight(Int place) const {
    Real weight = 0;
    for (int k = 0; k < Config::kWindow; ++k) weight = select(place == k, tuning_.window_weights()[k], weight);
    return log(weight);
  }

  Dynamics<Model, Config> dynamics_;
  const Tuning<Model, Config>& tuning_;
  const Transition& transition_;
};

}  // namespace lockstep
