// The even sample of a measurement's draws, from which quantiles and tails are estimated.
#pragma once

#include "backend/ensemble.hpp"
#include "stats/even_sample.hpp"

namespace lockstep {

/// The sample stays in the engine, where each chain writes those of its draws that belong to it. A draw's number counts
/// by step and then by chain.
class DrawSample {
 public:
  /// It keeps about `wanted` of the draws of so many `steps`.
  DrawSample(Ensemble& ensemble, u64 steps, u32 wanted);

  /// Tells a launch which draws to keep, and where.
  void describe_in(Recording& recording) const;
  const std::vector<u64>& numbers() const { return chosen_.indices(); }
  /// Queues the sampled draws of the first `done` steps, which arrive in `values` on the leader, as [draw][channel].
  void queue_read(u64 done, std::vector<double>& values);

  /// For a measurement that has taken `done` steps, and is now to take `steps` in all. It drops some of what it has.
  void lengthen(u64 done, u64 steps);
  void serialize(Archive& archive, u64 done);

 private:
  u64 draws_in(u64 steps) const { return steps * ensemble_.groups().measured; }
  void allocate(u64 steps);
  std::vector<double> read(u64 done);
  void write(const std::vector<double>& values);

  Ensemble& ensemble_;
  u32 wanted_;
  EvenSample chosen_;
  Array values_;
  Array slots_;  ///< The place in `values_` of each draw, by its number's high bits. Null if all are kept.
  u32 slot_bits_ = 0;
};

}  // namespace lockstep
