// The multiple-tau correlators of every tracked series: on single steps for the watched chains, and on the means of
// batches for the batched ones.
#pragma once

#include "backend/ensemble.hpp"
#include "run/budget.hpp"
#include "stats/correlator.hpp"

namespace lockstep {

class Correlators {
 public:
  Correlators(Ensemble& ensemble, const Budget& budget, u64 steps);

  /// Takes what the launch just queued will leave in its trace and its batches.
  void queue(const Recording& recording, u32 steps, u32 batches, const std::vector<double>& shifts);
  /// On the leader, after `done` steps.
  std::vector<std::vector<LevelSums>> levels(u64 done);
  void serialize(Archive& archive, u64 done);

 private:
  Ensemble& ensemble_;
  const Kernel& kernel_;
  Budget budget_;
  std::vector<Correlator> fine_;
  std::vector<Correlator> coarse_;
  std::vector<double> batch_starts_;
};

}  // namespace lockstep
