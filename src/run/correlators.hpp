// The correlators of every tracked series, which stay in the engine: on single steps for the watched chains, and on the
// means of batches for the batched ones.
#pragma once

#include "backend/ensemble.hpp"
#include "base/archive.hpp"
#include "run/budget.hpp"
#include "stats/record.hpp"

namespace lockstep {

class Correlators {
 public:
  /// For a run of `steps` measured steps, of which a launch takes at most `launch_steps`.
  Correlators(Ensemble& ensemble, const Budget& budget, u64 steps, u32 launch_steps);

  /// Where the next launch is to leave its batches.
  Grid room_for_batches() const;
  /// Takes what the launch just queued, which follows `done` steps, will leave in its trace and in that room.
  void queue(const Recording& recording, u64 done, u32 steps);
  /// Queues the sums over chains after `done` steps, which arrive in `levels` on the leader.
  void queue_levels(u64 done, std::vector<std::vector<LevelSums>>& levels);
  void serialize(Archive& archive, u64 done);

 private:
  struct Cascade {
    const char* name;
    u32 chains;
    u32 first_level;
    u32 levels;
    Array history{};
    Array totals{};

    /// Those that have had a value after `done` steps.
    u32 levels_after(u64 done) const;
  };

  const Cascade& of_steps() const { return cascades_[0]; }
  const Cascade& of_batches() const { return cascades_[1]; }
  /// Correlates the batches that wait after `done` steps.
  void queue_batches(u64 done);

  Ensemble& ensemble_;
  u32 tracked_;
  std::array<Cascade, 2> cascades_;
  Array batch_starts_;
  u32 enough_batches_;  ///< So many wait before they are correlated.
  u32 waiting_batches_ = 0;
  Array batches_;
};

}  // namespace lockstep
