// Which stage of a run comes next, and how long it is.
//
//   scouting ──> cooling ──> warm-up ──> measurement ──> finish
//                               ^            │  ^ │
//                               └────────────┘  └─┘
//                              not converged    a pilot, too short, or some chains have not stopped
//
// Only a run with temperatures cools, and only on a density does it scout. The schedule sees nothing but the run's
// sizes and each stage's diagnosis, so no device or clock changes it. docs/methods.md gives the rules.
#pragma once

#include "base/archive.hpp"
#include "plan/sizes.hpp"
#include "run/diagnosis.hpp"

namespace lockstep {

/// A run to an ESS stops only under this R-hat (Vehtari and others 2021).
inline constexpr double kLargestRhat = 1.01;

/// Checkpoints hold these numbers.
enum class StageKind { kScouting = 0, kCooling = 1, kWarmup = 2, kMeasurement = 3 };

/// What follows a stage that has ended.
enum class Next {
  kCooling,
  kWarmup,
  kMeasurement,
  kAnotherWarmup,      ///< The steps that were measured count as warm-up, and the sampler is tuned again.
  kFreshMeasurement,   ///< The last one is discarded, now that it has said how long to measure.
  kLongerMeasurement,  ///< The same one goes on.
  kFinish,
};

inline bool discards_steps(Next next) { return next == Next::kAnotherWarmup || next == Next::kFreshMeasurement; }

/// `Run` asks it after every stage. Every rank has one, and gives it the same diagnoses.
class Schedule {
 public:
  Schedule(const Sizes& sizes, StageKind first);

  StageKind stage() const { return stage_; }
  /// The measured chains. After a search they may be fewer than the run began with.
  Count chains() const { return sizes_.chains.measured; }
  /// Whether the warm-up that is under way is a search for modes, on more chains than the aim needs.
  bool is_searching() const { return is_searching_; }
  /// The longest trajectory that this warm-up can afford.
  double most_leapfrogs() const;
  /// The length of the latest warm-up, before any of it is repeated.
  u64 warmup() const { return warmup_; }
  /// The length of the measurement that is under way, or that comes next.
  u64 steps() const { return steps_; }
  /// Whether that measurement is a pilot, which will be discarded.
  bool is_pilot() const { return is_pilot_; }
  /// The run's first sizes, but its present chains, and what may be done about them.
  const Sizes& sizes() const { return sizes_; }
  /// The steps of the later stages, as far as they are known.
  u64 steps_after_stage() const;

  /// Whether the measurement that has just ended is to go on, for chains that have not stopped yet.
  bool awaits_arrivals(const Diagnosis& diagnosis) const;
  /// Moves on from the stage that has just ended.
  Next advance(const Diagnosis& diagnosis);

  /// Restoring heeds any steps that the job has been given since it was saved.
  void serialize(Archive& archive);

 private:
  Next after_cooling(const Diagnosis& diagnosis);
  Next after_warmup(const Diagnosis& diagnosis);
  Next after_pilot(const Diagnosis& diagnosis);
  Next after_measurement(const Diagnosis& diagnosis);
  Next after_heavy_tail(const Diagnosis& diagnosis);
  Next measure_for(u64 steps, const Diagnosis& diagnosis);
  Next warm_up_again();
  bool may_warm_up_again() const;
  bool suggests_poor_metric(double steps_needed) const;

  void keep_affordable_chains(double steps, double leapfrogs);

  double ess_of_each_chain() const;
  double gradients_of_step(const Diagnosis& diagnosis) const;
  double steps_for_rhat(const Diagnosis& diagnosis) const;
  double steps_for_ess(const Diagnosis& diagnosis) const;
  double most_steps(double gradients_of_step) const;
  u64 steps_within_cap(double needed, double gradients_of_step) const;
  u64 steps_to_reach_aim(const Diagnosis& diagnosis) const;
  void take_given_steps();

  Sizes sizes_;
  StageKind stage_;
  u64 warmup_;
  u64 steps_;
  bool is_pilot_;
  bool is_searching_;
  u64 extra_warmups_ = 0;
};

}  // namespace lockstep
