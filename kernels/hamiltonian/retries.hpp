// Delayed rejection (Modi, Barnett and Carpenter 2021) for whole trajectories. One that breaks down is run again with
// twice as many steps of a quarter the size, and so on. The first that holds is the proposal, provided that the way
// back from its end would have needed as many retries; that keeps the move reversible.
#pragma once

#include "kernels/hamiltonian/trajectories.hpp"

namespace lockstep {

template <Density Model>
class Retries {
 public:
  /// An energy error that is accepted once in 150 times, and is 8 sd from that of a well-tuned trajectory.
  static constexpr Scalar kBreakdown = 5;

  LOCKSTEP_FN Retries(Mask active, int most) : searching_(active), most_(most) {}

  /// The next trajectory takes this many times the steps, each shorter by its square. What is narrow moves quickly, so
  /// it needs less time.
  LOCKSTEP_FN int refinement() const { return 1 << level_; }
  LOCKSTEP_FN bool is_first() const { return level_ == 0 && !backward_; }

  /// Takes a trajectory that went from `start` to `end`. Returns whether another is needed, from the new `start`.
  /// If not, `end` is the proposal.
  LOCKSTEP_FN bool take(const TrajectoryInfo& trajectory, PhasePoint<Model>& start, PhasePoint<Model>& end) {
    const Mask holds = abs(trajectory.log_ratio) <= kBreakdown;
    if (backward_) {
      count(outcome.steps, needed_ > level_, trajectory.steps);
      vetoed = vetoed || (needed_ > level_ && holds);
    } else {
      count(outcome.steps, searching_, trajectory.steps);
      outcome.log_ratio = select(searching_, trajectory.log_ratio, outcome.log_ratio);
      const Mask again = searching_ && !holds && to_mask(level_ < most_);
      if (level_ == 0 && !any(again)) return false;
      kept_.assign_where(searching_, end);
      count(needed_, again);
      searching_ = again;
      if (!any(again)) turn_back(start);
    }
    ++level_;
    const bool more = !backward_ || any(needed_ > level_);
    end = more ? start : kept_;
    return more;
  }

  LOCKSTEP_FN Mask retried() const { return needed_ > 0; }

  TrajectoryInfo outcome{0, 0};
  Mask vetoed = nowhere();

 private:
  LOCKSTEP_FN void turn_back(PhasePoint<Model>& start) {
    start.assign_where(retried(), kept_);
    scale(-1, start.momentum);
    backward_ = true;
    level_ = -1;
  }

  PhasePoint<Model> kept_;
  Mask searching_;
  Int needed_ = 0;
  int most_;
  int level_ = 0;
  bool backward_ = false;
};

}  // namespace lockstep
