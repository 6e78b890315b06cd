// The first stage of a tempered or annealed run on a density: looking for its modes.
#pragma once

#include "adapt/reference.hpp"
#include "plan/tempering.hpp"
#include "run/stages/warmup.hpp"
#include "stats/causes.hpp"

namespace lockstep {

/// Chains start far and wide, and settle in the early phase of a warm-up. A survey then notes where they go. That is
/// repeated from new starts while new modes turn up, and at the end the kernel is given a reference with a Gaussian for
/// each mode.
class Scouting final : public Stage {
 public:
  /// Each round's adapters begin from `untuned`.
  Scouting(Ensemble& ensemble, Tuner& tuner, const TemperingPlan& plan, const ScoutingPlan& scouting,
           Adaptation untuned);

  const char* name() const override { return "scouting"; }
  u64 steps_left() const override;
  void serialize(Archive& archive) override;
  /// Warns if the reference cannot hold all the modes that were found.
  void review(Warnings& warnings) const;

 private:
  u64 queue(u64 first, u64 most) override;
  void begin_search();
  void take_search_step(u64 step);
  void take_survey_step(u64 step);
  void note_positions();
  void end_round(u64 next_step);

  u64 visits_in_survey() const;
  /// Of the scouts so far, without the points that are too low to matter.
  std::vector<Track> tracks() const;
  bool wants_more_scouts() const;
  void fit_and_give_reference();

  Ensemble& ensemble_;
  Tuner& tuner_;
  const TemperingPlan& plan_;
  const ScoutingPlan& scouting_;
  Adaptation untuned_;
  u64 chains_;  ///< Those that scout in each round.
  u32 dim_;

  std::unique_ptr<Warmup> search_;
  u64 surveyed_steps_ = 0;         ///< In this round.
  u64 scouts_so_far_ = 0;          ///< Of the rounds that have ended.
  std::vector<double> points_;     ///< [round][visit][scout][its coordinates, and then the log density]
  std::vector<double> reference_;  ///< As the kernel reads it. It is empty until the stage ends.
  bool has_too_many_modes_ = false;
};

}  // namespace lockstep
