// What the host keeps of a measurement's first few chains: their paths, and a sample along the very first.
#pragma once

#include "run/stages/budget.hpp"
#include "stats/even_sample.hpp"
#include "stats/record.hpp"

namespace lockstep {

/// One step's values as they come from a trace: [channel][chain].
struct StepValues {
  const double* values;
  u64 chains;

  double at(u64 channel, u64 chain) const { return values[channel * chains + chain]; }
};

/// `Measurement` gives it every step, on the leader, and it fills in its parts of the record.
class FirstChains {
 public:
  FirstChains(const Budget& budget, Record& record);

  /// Whether it wants every measured channel of the step numbered `step` from 0, and not only the tracked ones.
  bool wants_all_of(u64 step) const { return sampled_steps_.is_kept(step); }
  /// Takes the step numbered `step` from 0. `is_recorded` is whether the paths get a point there.
  void take(const StepValues& values, u64 step, bool is_recorded);
  /// Gives the paths a point after `done` steps, the last of which it has taken already.
  void record_paths(const StepValues& values, u64 done);

  /// For a record whose `steps` have been raised. It drops some of its sample.
  void lengthen();
  void serialize(Archive& archive, u64 done);

 private:
  double value_of(const StepValues& values, u32 series, u32 chain) const;

  Record& record_;
  u32 wanted_steps_;
  EvenSample sampled_steps_;
  std::vector<double> sums_;  ///< [tracked series][chain], for the running averages.
};

}  // namespace lockstep
