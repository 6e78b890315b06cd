// Warm-up for a sampler that tunes itself. docs/methods.md gives the schedule.
#pragma once

#include "adapt/step_tuning.hpp"
#include "adapt/survey.hpp"
#include "base/archive.hpp"

namespace lockstep {

class Tuner {
 public:
  /// Changes the knobs of `sampler`. It also serves samplers that are not tuned, for which only `tuning` matters.
  Tuner(SamplerPlan& sampler, u64 warmup);

  std::vector<double> tuning() const;
  /// Takes warm-up step `iteration`, learns from it, and gives the ensemble the new tuning.
  void step(Ensemble& ensemble, u64 iteration);
  u64 recovered() const { return state_.recovered; }
  void serialize(Archive& archive);

 private:
  u64 at(double share) const { return static_cast<u64>(share * static_cast<double>(warmup_)); }
  void update_frame(bool early);
  void follow_direction();
  void end_own_pace();
  void tune_move(std::size_t index);
  double quarter_period(const Move& move) const;
  void limit_reflecting_step(Move& move) const;
  void set_early_duration(std::size_t index);
  double typical_pace(std::size_t index) const;
  void restart_steps();
  void rescue(Ensemble& ensemble, u64 done);

  struct State {
    std::array<double, kSurveyKnobs> survey = {1e30, 1e30, 0};
    u64 gathered = 0;  ///< Iterations in the scatter.
    u64 window = 1;    ///< How many there should be before the frame is updated.
    double top_variance = 1;
    u64 recovered = 0;
  };

  SamplerPlan& sampler_;
  u64 warmup_;
  State state_;
  HostFrame frame_;
  std::vector<double> direction_;  ///< Toward the top eigenvector of the whitened covariance.
  std::vector<DualAveraging> steps_;
  std::vector<DurationClimb> durations_;
  Scatter scatter_;
  std::optional<Survey> survey_;
};

}  // namespace lockstep
