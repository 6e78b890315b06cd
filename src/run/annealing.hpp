// The warm-up of a run with --anneal or --temper, which takes the ensemble from a reference down to the target. For a
// ladder it leaves copies of the chains behind on the way, so that each rung starts in equilibrium and tuned.
#pragma once

#include "adapt/reference.hpp"
#include "plan/plan.hpp"
#include "run/warmup.hpp"

namespace lockstep {

class Annealing final : public Warmup {
 public:
  /// `settling` steps follow once the target is reached. An `open` ladder takes more if it is long.
  Annealing(Ensemble& ensemble, const TemperingPlan& plan, u64 settling, Adaptation adaptation, bool open);

  u64 steps() const override { return done() + left() + (phase_ < Phase::kSettling ? settling_ : 0); }
  void serialize(Archive& archive) override;
  /// For each chain, the island that it descends from; nothing for ladders, which count as independent.
  std::vector<std::size_t> families() const;
  /// Adds the temperatures and log Z. Every rank calls it.
  void conclude(const Record& record, Summary& summary, Warnings& warnings);
  /// It comes after the warnings about the observables.
  void review_settling(Warnings& warnings) const;

 private:
  enum class Phase : u64 { kScouting, kSurveying, kCooling, kTuning, kSettling };

  u64 left() const override;
  u64 queue(u64 first, u64 most) override;
  u64 size() const override;
  void track(u64 first);
  void survey();
  /// Of the scouts so far, without the points that are too low to matter.
  std::vector<Track> tracks() const;
  bool wants_more_scouts() const;
  void scout_again(u64 step, u64 done);
  void set_reference();
  void cool(u64 step);
  /// The step in beta at which neighbours would reject so many swaps, and the rate for that step, if it is the last.
  std::pair<double, double> choose_gap(double rejection);
  void leave_rung();
  void resample_islands(u64 step);
  void publish() override;
  void enter(Phase phase);
  u32 rungs() const { return static_cast<u32>(rungs_.size() / adaptation_.tuning.numbers().size()); }

  const TemperingPlan& plan_;
  Adaptation untuned_;
  u64 settling_;
  bool open_;
  Phase phase_;
  u64 in_phase_ = 0;  ///< Steps, or in cooling those at this temperature.
  u64 scouted_ = 0;
  u64 overflows_ = 0;  ///< 1 if the scouts found more modes than the reference holds.
  double beta_;
  std::vector<double> points_;       ///< Of the survey, each with its log density last.
  std::vector<double> reference_;    ///< The kernel's data for it.
  std::vector<double> log_weights_;  ///< Of each island, since the reference.
  std::vector<double> history_;      ///< For each temperature: beta, and then figures with their errors.
  std::vector<double> rungs_;        ///< The tuning of each that has been left, from the hottest.
  double since_rung_ = 0;            ///< Rejection that has built up since the last was left,
  double rung_log_z_ = 0;            ///< and log Z then.
  std::vector<u64> ancestors_;       ///< Of each island, once they have been resampled.
};

}  // namespace lockstep
