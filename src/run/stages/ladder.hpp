// The cooling of a run with --temper.
#pragma once

#include "run/stages/cooling.hpp"

namespace lockstep {

/// On the way down it leaves copies of the chains behind, with their tuning. These become the hotter rungs of each
/// chain's ladder, so every rung starts in equilibrium and tuned. They begin to swap when the stage ends.
class Ladder final : public Cooling {
 public:
  using Cooling::Cooling;

  Diagnosis diagnosis() const override { return {.hotter_rungs = rungs_.size()}; }
  void describe(const Record& record, Summary& summary, Warnings& warnings) override;

 private:
  void before_descent() override;
  void after_descent(const Descent& descent) override;
  std::vector<double> tuning_of_hotter_rungs() const override;
  void serialize_own(Archive& archive) override;

  /// Tells the last rung by how much log Z has changed since it was left.
  void close_last_rung();
  void leave_rung();

  std::vector<Tuning> rungs_;  ///< Those that have been left, from the hottest.
  double rejection_since_rung_ = 0;
  double log_z_at_rung_ = 0;
};

}  // namespace lockstep
