// The measured steps. What the record holds after n of them does not depend on how they were cut into launches, nor on
// whether the run was first planned to be shorter.
#pragma once

#include "run/correlators.hpp"
#include "run/spool.hpp"
#include "run/stage.hpp"
#include "stats/even_sample.hpp"

namespace lockstep {

class Measurement final : public Stage {
 public:
  /// It records the first `chains`, and any more are controls. Every value of the first `draw_chains` goes to the
  /// spool, which only the leader has.
  Measurement(Ensemble& ensemble, u64 chains, u64 steps, u32 draw_chains = 0, bool pilot = false);

  void spool_to(Spool* spool) { spool_ = spool; }
  void serialize(Archive& archive) override;
  /// Collects the rest of the record, once the chains have ended at the run's step `step`. Only the leader's is whole.
  /// It can still be saved afterwards.
  Record finish(u64 step);
  /// What there is of the controls, as `Outcome` describes it. It comes before `finish`.
  Record controls(u64 step);

 private:
  u64 queue(u64 first, u64 most) override;
  u32 launch_length(u64 first, u64 most) const;
  Recording recording(u32 steps) const;
  void share_shifts();
  void queue_first_chains(u32 steps);
  void queue_counts(u32 steps);
  void queue_ensemble_sums(u32 rows);
  void queue_moments(u64 steps);
  void queue_sample(u64 steps);
  /// `trace` is [step][channel][`stride` chains], for `steps` steps that come after `before`.
  void follow_first_chains(const std::vector<double>& trace, u64 stride, u64 before, u32 steps);
  void add_to_paths(const double* values, u64 stride, bool sums, bool recorded);

  const Kernel& kernel_;
  Budget budget_;
  Record record_;
  u32 draw_chains_;
  u32 traced_;
  u32 most_steps_;     ///< In one launch,
  u32 most_recorded_;  ///< and of those at which the ensemble is recorded.
  EvenSample sample_;
  EvenSample first_chain_;
  u32 slot_bits_ = 0;
  Array shifts_, trace_, slots_, sampled_;
  std::vector<double> path_sums_;
  Correlators correlators_;
  Spool* spool_ = nullptr;
};

/// The channels of the first `chains` as they stand at `step`, as [channel][chain], for the audience.
std::vector<double> observe(Ensemble& ensemble, u64 step, u32 chains, Audience audience = Audience::kAll);

}  // namespace lockstep
