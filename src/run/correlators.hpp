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
  /// For a run of `steps` measured steps.
  Correlators(Ensemble& ensemble, const Budget& budget, u64 steps);

  /// Takes what the launch just queued, which follows `done` steps, will leave in its trace and its batches.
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

  Ensemble& ensemble_;
  u32 tracked_;
  std::array<Cascade, 2> cascades_;
  Array batch_starts_;
};

}  // namespace lockstep
