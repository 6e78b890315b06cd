// How many trajectories a proposal may take. Both policies here are given two functions: `draw_start()` sets `start`,
// the same each time, and `follow(attempt)` leaves in `end` where a trajectory from `start` ends.
#pragma once

#include "kernels/hamiltonian/trajectories.hpp"

namespace lockstep {

/// A trajectory with `refinement` times the steps, each shorter by the square of that. What is narrow moves quickly, so
/// it needs less time.
struct Attempt {
  int refinement = 1;
  bool is_first = true;

  LOCKSTEP_FN Scalar share_of_step() const { return Scalar(1) / static_cast<Scalar>(refinement * refinement); }
};

struct ProposalInfo {
  TrajectoryInfo trajectory;  ///< The one that gave the proposal, with the steps of all and the first's criterion.
  Mask retried;
  Mask irreversible;  ///< The way back would not have led to the start, so the proposal must be rejected.
};

template <Density Model>
struct OneAttempt {
  template <class Setup, class DrawStart, class Follow>
  LOCKSTEP_FN static ProposalInfo propose(const Setup& /*tuning*/, Mask /*active*/, DrawStart draw_start, Follow follow,
                                          PhasePoint<Model>& /*start*/, PhasePoint<Model>& /*end*/) {
    draw_start();
    return {follow(Attempt{}), nowhere(), nowhere()};
  }
};

/// Delayed rejection (Modi, Barnett and Carpenter 2021) for whole trajectories. One that breaks down is run again with
/// twice as many steps of a quarter the size, and so on. The first that holds is the proposal, provided that the way
/// back from its end would have needed as many retries. That keeps the move reversible.
template <Density Model>
class WithRetries {
 public:
  /// The ways there and back share one loop, so that the trajectory's code is compiled once.
  template <class Setup, class DrawStart, class Follow>
  LOCKSTEP_FN static ProposalInfo propose(const Setup& tuning, Mask active, DrawStart draw_start, Follow follow,
                                          PhasePoint<Model>& start, PhasePoint<Model>& end) {
    WithRetries own;
    WithRetries& search = set_aside(own);
    search.begin(active, static_cast<int>(tuning.retries()));
    for (bool more = true; more;) {
      if (search.is_going_back_) {
        start = search.proposal_;
        scale(-1, start.momentum);
      } else {
        draw_start();  // That costs a GPU less than the registers to keep it.
      }
      const TrajectoryInfo trajectory = follow(Attempt{1 << search.level_, search.is_first()});
      more = search.take(trajectory, end);
    }
    return {search.outcome_, search.retries_ > 0, search.irreversible_};
  }

 private:
  /// An energy error that is accepted once in 150 times, and is 8 sd from that of a well-tuned trajectory.
  static constexpr Scalar kBreakdown = 5;

  LOCKSTEP_FN static Mask holds(const TrajectoryInfo& trajectory) { return abs(trajectory.log_ratio) <= kBreakdown; }
  LOCKSTEP_FN bool is_first() const { return level_ == 0 && !is_going_back_; }

  LOCKSTEP_FN void begin(Mask active, int most_retries) {
    outcome_ = {0, 0};
    irreversible_ = nowhere();
    searching_ = active;
    retries_ = 0;
    most_retries_ = most_retries;
    level_ = 0;
    is_going_back_ = false;
  }

  /// Returns whether another trajectory is needed. If not, `end` becomes the proposal.
  LOCKSTEP_FN bool take(const TrajectoryInfo& trajectory, PhasePoint<Model>& end) {
    if (is_going_back_) {
      take_way_back(trajectory);
    } else {
      const Mask failed = take_way_there(trajectory);
      if (level_ == 0 && !any(failed)) return false;  // Nearly always.
      prepare_next(failed, end);
    }
    const bool more = !is_going_back_ || any(retries_ > level_);
    if (!more) end = proposal_;
    return more;
  }

  /// Returns the chains that are to try again.
  LOCKSTEP_FN Mask take_way_there(const TrajectoryInfo& trajectory) {
    if (level_ == 0) outcome_.criterion = trajectory.criterion;
    count(outcome_.steps, searching_, trajectory.steps);
    outcome_.log_ratio = select(searching_, trajectory.log_ratio, outcome_.log_ratio);
    return searching_ && !holds(trajectory) && to_mask(level_ < most_retries_);
  }

  /// Goes on to a finer step for the chains that `failed`, or if there are none, to the way back.
  LOCKSTEP_FN void prepare_next(Mask failed, const PhasePoint<Model>& end) {
    proposal_.assign_where(searching_, end);
    count(retries_, failed);
    searching_ = failed;
    is_going_back_ = !any(failed);
    level_ = is_going_back_ ? 0 : level_ + 1;
  }

  /// Each step size that broke down on the way there must break down on the way back too.
  LOCKSTEP_FN void take_way_back(const TrajectoryInfo& trajectory) {
    const Mask broke_down = retries_ > level_;
    count(outcome_.steps, broke_down, trajectory.steps);
    irreversible_ = irreversible_ || (broke_down && holds(trajectory));
    ++level_;
  }

  TrajectoryInfo outcome_;
  PhasePoint<Model> proposal_;
  Mask irreversible_;
  Mask searching_;  ///< The chains that have no proposal yet.
  Int retries_;     ///< How many each chain has needed.
  int most_retries_;
  int level_;  ///< The next trajectory's refinement is 2 to this power.
  bool is_going_back_;
};

}  // namespace lockstep
