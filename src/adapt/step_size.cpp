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

  double origin;            ///< The log of the step toward which trials are shrunk.
  double average = origin;  ///< Of the logs of the trials, with the later ones weighing more.
  double count = 0;
  double error = 0;  ///< The mean shortfall so far.

  /// The next step to try, given by how much the acceptance fell short of its target.
  double next(double shortfall) {
    ++count;
    error += (shortfall - error) / (count + kDelay);
    const double log_step = std::clamp(origin - std::sqrt(count) / kShrinkage * error, -kLargestLog, kLargestLog);
    average += std::pow(count, -kForgetting) * (log_step - average);
    return std::exp(log_step);
  }
};

/// In the early phase it only watches the chains' own scales, and at its end takes the typical one for all. From then
/// on it steers the acceptance to its target, and starts afresh whenever the metric changes.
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
    const double scale = std::exp(log_scale_.total() / tried_.total());
    sampler_.typical_step_scale = std::isfinite(scale) ? scale : 1;
    sampler_.acceptance = 0;
    if (iteration.is_early() || tried_.total() == 0) return;
    sampler_.acceptance = sampler_.harmonic ? harmonic_acceptance() : accepted_.total() / tried_.total();
    step_ = averaging_.next(target_ - sampler_.acceptance);
    sampler_.settled_step = std::exp(averaging_.average);
  }

  void conclude(const Iteration& iteration) override {
    const bool ends_early = iteration.ends_early_phase();
    if (ends_early) step_ *= sampler_.typical_step_scale;
    if (ends_early || (iteration.metric_changed && !iteration.is_early())) averaging_ = {std::log(step_)};
    if (iteration.is_last) step_ = std::exp(averaging_.average);
  }

  void serialize(Archive& archive) override {
    archive(sampler_.prefix + "step", step_);
    archive(sampler_.prefix + "step.origin", averaging_.origin);
    archive(sampler_.prefix + "step.count", averaging_.count);
    archive(sampler_.prefix + "step.error", averaging_.error);
    archive(sampler_.prefix + "step.average", averaging_.average);
  }

 private:
  /// A chain is dead if it had next to no chance to accept.
  /// Dead chains are left out of the harmonic mean, which one of them would drive to zero, and are charged for apart.
  /// Once the living chains accept nearly everything, a smaller step would not help, as at a hard boundary.
  double harmonic_acceptance() const {
    constexpr double kCharge = 20;             // One dead chain in 200 costs a tenth of the acceptance,
    constexpr double kMostCharge = 0.15;       // but no number of them puts the default target of 0.75 out of reach.
    constexpr double kFewestAlive = 0.3;       // With fewer, the living are those that happened not to move far.
    constexpr double kShortfallOfLiving = 10;  // They meet the default target by themselves if they accept 97.5%.
    const double alive = alive_.total() / tried_.total();
    if (alive == 0) return 0;
    const double harmonic = alive_.total() / inverse_.total();
    const double charge = std::min(kMostCharge, kCharge * (1 - alive));
    const double of_all = harmonic * alive * (1 - charge);
    const double of_living = alive > kFewestAlive ? 1 - kShortfallOfLiving * (1 - harmonic) : 0;
    return std::max(of_all, of_living);
  }

  AdaptedSampler& sampler_;
  double& step_;
  double target_;
  DualAveraging averaging_;
  Sum tried_;
  Sum accepted_;
  Sum alive_;
  Sum inverse_;  ///< Of the acceptance, over the living chains.
  Sum log_scale_;
};

}  // namespace

std::unique_ptr<Adapter> adapt_step_size(Adaptation& adaptation, AdaptedSampler& sampler) {
  return std::make_unique<StepSize>(adaptation, sampler);
}

}  // namespace lockstep
