// The ensemble at the times that a job names.
#pragma once

#include "plan/plan.hpp"
#include "run/stages/stage.hpp"

namespace lockstep {

/// `Run` ends a stretch at each of those times, whatever its stage. The chains are described there and then, so only
/// the figures are kept. Every rank makes the same calls, and the leader has the results.
class Snapshots {
 public:
  explicit Snapshots(const Plan& plan) : plan_(plan) {}

  /// How many steps may be taken from the run's step `step` before the next is due.
  u64 steps_to_next(u64 step) const;
  void take_if_due(Ensemble& ensemble, u64 step);
  void serialize(Archive& archive);

  /// Gives a summary the snapshots, and warns of their heavy tails.
  void add_to(Summary& summary, Warnings& warnings) const;

 private:
  const Plan& plan_;
  u64 taken_ = 0;
  std::vector<Snapshot> snapshots_;
  std::set<std::string> heavy_;  ///< The observables that have had a heavy tail in some snapshot.
  double first_heavy_time_ = 0;
};

/// The channels of the measured chains, as they stand at `step`. Only the leader gets their values.
CrossSection observe_ensemble(Ensemble& ensemble, u64 step);

}  // namespace lockstep
