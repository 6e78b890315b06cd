// One sampler's step size: each chain's own at first, and then one for all, by dual averaging.
#include <algorithm>
#include <cmath>

#include "adapt/adapter.hpp"

namespace lockstep {
namespace {

/// Nesterov's dual averaging on the log of the step (Hoffman and Gelman 2014, algorithm 5), whose t0 and kappa these
/// are.
struct DualAveraging {
  static constexpr double kDelay = 10;
  static constexpr double kForgetting = 0.75;
  /// Their gamma is 0.05, for a start that may be far out. Here each restart is from a step that is nearly right, and
  /// may have only a few iterations, so a larger one keeps the first trials closer. On the ten reference posteriors
  /// at --ess 1000, over eight seeds, that saves 6% of the gradients for each effective draw.
  static constexpr double kShrinkage = 0.08;
  static constexpr double kLargestLog = 80;  ///< Within the range of f32.

  double origin;
  double average = origin;
  double count = 0;
  double error = 0;

  /// The next step to try, given by how much the acceptance fell short of its target.
  double next(double shortfall) {
    ++count;
    error += (shortfall - error) / (count + kDelay);
    const double log_step = std::clamp(origin - std::sqrt(count) / kShrinkage * error, -kLargestLog, kLargestLog);
    average += std::pow(count, -kForgetting) * (log_step - average);
    return std::exp(log_step);
  }
};

class StepSize final : public Adapter {
 public:
  StepSize(Adaptation& adaptation, AdaptedSampler& sampler)
      : sampler_(sampler),
        step_(adaptation.tuning[sampler.prefix + "step"]),
        target_(adaptation.tuning[sampler.prefix + "target_acceptance"]),
        averaging_{std::log(step_)},
        tried_(total_of(adaptation, sampler.prefix + "tried")),
        accepted_(total_of(adaptation, sampler.prefix + "acceptance")),
        alive_(total_of(adaptation, sampler.prefix + "alive")),
        inverse_(total_of(adaptation, sampler.prefix + "inverse_acceptance")),
        log_scale_(total_of(adaptation, sampler.prefix + "log_step_scale")) {}

  std::vector<Sum*> sums(const Iteration& /*iteration*/) override {
    return {&tried_, &accepted_, &alive_, &inverse_, &log_scale_};
  }

  void update(Iteration& iteration, Population& /*population*/) override {
    const double scale = std::exp(*log_scale_ / *tried_);
    sampler_.typical_step_scale = std::isfinite(scale) ? scale : 1;
    sampler_.acceptance = 0;
    if (iteration.is_early() || *tried_ == 0) return;
    sampler_.acceptance = sampler_.harmonic ? harmonic_acceptance() : *accepted_ / *tried_;
    step_ = averaging_.next(target_ - sampler_.acceptance);
    sampler_.settled_step = std::exp(averaging_.average);
  }

  void conclude(const Iteration& iteration) override {
    const bool ends_early = iteration.ends(Iteration::kEarlyShare);
    if (ends_early) step_ *= sampler_.typical_step_scale;
    if (ends_early || (iteration.metric_changed && !iteration.is_early())) averaging_ = {std::log(step_)};
    if (iteration.ends(1)) step_ = std::exp(averaging_.average);
  }

  void serialize(Archive& archive) override {
    archive(sampler_.prefix + "step", step_);
    archive(sampler_.prefix + "step.origin", averaging_.origin);
    archive(sampler_.prefix + "step.count", averaging_.count);
    archive(sampler_.prefix + "step.error", averaging_.error);
    archive(sampler_.prefix + "step.average", averaging_.average);
  }

 private:
  /// Dead chains are left out of the harmonic mean, which one of them would drive to zero, and are charged for apart.
  /// Once the living chains accept nearly everything, a smaller step would not help, as at a hard boundary.
  double harmonic_acceptance() const {
    constexpr double kCharge = 20;        // One dead chain in 200 costs a tenth of the acceptance,
    constexpr double kMostCharge = 0.15;  // but no number of them puts the default target of 0.75 out of reach.
    constexpr double kFewestAlive = 0.3;  // With fewer, the living are those that happened not to move far.
    const double alive = *alive_ / *tried_;
    if (alive == 0) return 0;
    const double harmonic = *alive_ / *inverse_;
    return std::max(harmonic * alive * (1 - std::min(kMostCharge, kCharge * (1 - alive))),
                    alive > kFewestAlive ? 1 - 10 * (1 - harmonic) : 0);
  }

  AdaptedSampler& sampler_;
  double& step_;
  double target_;
  DualAveraging averaging_;
  Sum tried_, accepted_, alive_, inverse_, log_scale_;
};

}  // namespace

std::unique_ptr<Adapter> adapt_step_size(Adaptation& adaptation, AdaptedSampler& sampler) {
  return std::make_unique<StepSize>(adaptation, sampler);
}

}  // namespace lockstep
