// Steps that are not measured, and from which adapters learn if the sampler has any.
#pragma once

#include "adapt/adapter.hpp"
#include "run/stage.hpp"

namespace lockstep {

class Warmup : public Stage, protected Population {
 public:
  /// Without samplers in `adaptation`, the tuning stays as it is. An `open` one may take up to five times the steps.
  Warmup(Ensemble& ensemble, u64 steps, Adaptation adaptation, bool open = false);

  const Adaptation& adaptation() const { return adaptation_; }
  /// All that it is known to need so far.
  virtual u64 steps() const { return steps_ + repeated_; }
  void serialize(Archive& archive) override;

 protected:
  virtual u64 left() const { return begun_ + steps_ + repeated_ - done(); }
  /// Gives the kernel its tuning.
  virtual void publish() { ensemble_.set_tuning(adaptation_.tuning.numbers()); }
  bool adapts() const { return !adapters_.empty(); }
  WarmupCalendar calendar() const { return WarmupCalendar(steps_); }
  u64 number() const { return done() - begun_ - repeated_; }
  /// Starts the schedule and the adapters afresh, once it has taken `steps` in all.
  void begin_again(u64 steps, const Adaptation& adaptation);
  /// One step, from which the adapters learn.
  void iterate(Iteration& iteration, u64 step);
  u64 queue(u64 first, u64 most) override;
  /// Launches by calling `launch`, and waits for the sums of the products of its terms.
  std::vector<double> sum_after(const std::function<void()>& launch, u64 chains, const std::vector<RowPair>& pairs);

  u64 size() const override { return ensemble_.chains(); }
  std::vector<double> sum(const Pass& pass, u64 chains, const std::vector<RowPair>& pairs,
                          const std::vector<double>& given) override;
  std::vector<double> labels(const Field& field, u64 chains) override;
  std::vector<double> read(const Field& field, u64 chains) override;
  void gather(const Field& sources) override { ensemble_.gather(sources); }

  Adaptation adaptation_;

 private:
  u64 steps_;
  bool open_;
  u64 begun_ = 0;
  u64 repeated_ = 0;
  std::vector<std::unique_ptr<Adapter>> adapters_;
  Array pairs_;
};

}  // namespace lockstep
