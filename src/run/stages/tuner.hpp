// Takes the steps from which a sampler's adapters learn.
#pragma once

#include "adapt/adapter.hpp"
#include "backend/ensemble.hpp"

namespace lockstep {

/// Sums products of a launch's terms over the ensemble, and waits for them.
class ProductSums {
 public:
  explicit ProductSums(Ensemble& ensemble) : ensemble_(ensemble) {}

  /// `launch` must queue the one launch whose terms are meant. The sums are over its first `chains`.
  std::vector<double> after(const std::function<void()>& launch, u64 chains, const std::vector<RowPair>& pairs);

 private:
  Ensemble& ensemble_;
  Array pairs_;
};

/// A run's tuning, and the adapters that change it. Scouting, cooling and warm-up each tell it the phase of their
/// steps. It outlasts them, since each goes on from what the one before has learned.
class Tuner final : private Population {
 public:
  /// Without samplers in `adaptation` there are no adapters, and the tuning stays as it is.
  Tuner(Ensemble& ensemble, Adaptation adaptation);
  Tuner(const Tuner&) = delete;  // The adapters refer to its members.
  Tuner& operator=(const Tuner&) = delete;

  bool adapts() const { return !adapters_.empty(); }
  Adaptation& adaptation() { return adaptation_; }
  const Adaptation& adaptation() const { return adaptation_; }

  /// Makes new adapters, which remember nothing but `adaptation`.
  void restart(Adaptation adaptation);
  /// Takes the run's step `step` on the first `chains`, and has the adapters learn from it.
  void take_step(Iteration& iteration, u64 step, u64 chains);
  /// Gives the kernel the tuning as it stands.
  void publish();
  void serialize(Archive& archive);

 private:
  u64 size() const override { return moving_chains_; }
  std::vector<double> sum(const Pass& pass, u64 chains, const std::vector<RowPair>& pairs,
                          const std::vector<double>& given) override;
  std::vector<double> labels(const Field& field, u64 chains) override;
  std::vector<double> read(const Field& field, u64 chains) override;
  std::vector<double> read_sum(const Field& field, u64 chains) override;
  std::vector<double> gradients_at(const std::vector<double>& positions) override;
  void gather(const Field& sources) override { ensemble_.gather(sources); }
  ThreadPool& pool() override { return ensemble_.pool(); }

  Ensemble& ensemble_;
  ProductSums products_;
  Adaptation adaptation_;
  std::vector<std::unique_ptr<Adapter>> adapters_;
  u64 moving_chains_ = 0;  ///< In the step that is being taken.
};

}  // namespace lockstep
