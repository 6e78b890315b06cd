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

  LOCKSTEP_FN void begin(Mask active, int most) {
    searching_ = active;
    most_ = most;
    outcome = {0, 0};
    vetoed = nowhere();
    criterion = 0;
    needed_ = 0;
    level_ = 0;
    backward_ = false;
  }

  /// The next trajectory takes this many times the steps, each shorter by its square. What is narrow moves quickly, so
  /// it needs less time.
  LOCKSTEP_FN int refinement() const { return 1 << level_; }
  LOCKSTEP_FN bool is_first() const { return level_ == 0 && !backward_; }

  LOCKSTEP_FN bool is_backward() const { return backward_; }
  LOCKSTEP_FN void way_back(PhasePoint<Model>& start) const {
    start = kept_;
    scale(-1, start.momentum);
  }

  /// Takes a trajectory and its end. Returns whether another is needed; if not, `end` becomes the proposal.
  LOCKSTEP_FN bool take(const TrajectoryInfo& trajectory, PhasePoint<Model>& end) {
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
      backward_ = !any(again);
      if (backward_) level_ = -1;
    }
    ++level_;
    const bool more = !backward_ || any(needed_ > level_);
    if (!more) end = kept_;
    return more;
  }

  LOCKSTEP_FN Mask retried() const { return needed_ > 0; }

  TrajectoryInfo outcome;
  Mask vetoed;
  Real criterion;  ///< ChEES learns from the first trajectory alone.

 private:
  PhasePoint<Model> kept_;
  Mask searching_;
  Int needed_;
  int most_;
  int level_;
  bool backward_;
};

}  // namespace lockstep
