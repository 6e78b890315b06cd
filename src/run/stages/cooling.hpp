// Takes the ensemble from the reference down to the target, by population annealing.
#pragma once

#include "plan/tempering.hpp"
#include "run/diagnosis.hpp"
#include "run/stages/stage.hpp"
#include "run/stages/tuner.hpp"
#include "stats/record.hpp"

namespace lockstep {

/// What `Annealing` and `Ladder` share. The chains begin as draws of the reference. At each temperature they take a few
/// steps, in which the sampler is tuned anew, and then each island of a block of them is resampled for the next.
class Cooling : public Stage {
 public:
  Cooling(Ensemble& ensemble, Tuner& tuner, const TemperingPlan& plan);

  const char* name() const override { return "cooling"; }
  u64 steps_left() const override;
  /// Gives the kernel its temperature. It is called as the stage begins.
  void publish();
  void serialize(Archive& archive) override;

  // For when the stage has ended.
  virtual Diagnosis diagnosis() const { return {}; }
  /// For each chain, the island that it descends from. There are none if the chains count as independent.
  virtual std::vector<std::size_t> families() const { return {}; }
  /// Adds the temperatures and log Z to the summary of a measurement. Every rank calls it.
  virtual void describe(const Record& record, Summary& summary, Warnings& warnings) = 0;
  /// Adds what follows for log Z from the warnings about the observables.
  virtual void review_log_z(Warnings& /*warnings*/) const {}

 protected:
  /// One step down in temperature, which has just been taken.
  struct Descent {
    double rejection;             ///< The share of swaps across it that would be rejected.
    std::vector<double> islands;  ///< The row that `ResampleIslands` wrote.
    u64 step;                     ///< The run's next step.
  };

  /// The chains are in equilibrium at `beta()`, and about to leave it.
  virtual void before_descent() {}
  virtual void after_descent(const Descent& descent) = 0;
  /// The tuning of each of the hotter rungs that the kernel is to run too, from the hottest.
  virtual std::vector<double> tuning_of_hotter_rungs() const { return {}; }
  /// Saves or restores what only the subclass has.
  virtual void serialize_own(Archive& archive) = 0;

  double beta() const { return beta_; }
  /// Of each island, since the reference.
  const std::vector<double>& log_weights() const { return log_weights_; }

  Ensemble& ensemble_;
  Tuner& tuner_;
  const TemperingPlan& plan_;

 private:
  struct Gap {
    double size;
    double rejection;
  };

  u64 queue(u64 first, u64 most) override;
  u64 moves_at_this_temperature() const;
  Gap choose_gap();
  std::vector<double> resample_within_islands(double gap, u64 step);
  void descend(u64 step);

  ProductSums products_;
  double beta_ = 0;
  u64 moves_taken_ = 0;  ///< At this temperature.
  std::vector<double> log_weights_;
};

}  // namespace lockstep
