// How long a Hamiltonian trajectory lasts.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "adapt/adapter.hpp"

namespace lockstep {
namespace {

/// The time in which the widest direction forgets its start, in the sampler's own metric.
double quarter_period(const Adaptation& adaptation, const AdaptedSampler& sampler) {
  const bool moves_all = std::find(sampler.free.begin(), sampler.free.end(), false) == sampler.free.end();
  const bool same_metric = sampler.follows_metric && sampler.metric_kind == adaptation.metric.kind && moves_all;
  if (same_metric) return std::numbers::pi / 2 * std::sqrt(adaptation.top_variance);

  const std::vector<double> scales = adaptation.metric.marginal().factor;
  const std::vector<double> own = sampler.follows_metric ? scales : sampler.own_metric.marginal().factor;
  double widest = 0;
  for (std::size_t k = 0; k < scales.size(); ++k)
    if (sampler.free[k]) widest = std::max(widest, scales[k] / own[k]);
  return std::numbers::pi / 2 * widest;
}

/// Climbs the ChEES criterion by Adam without momentum (Hoffman, Radul and Sountsov 2021). The criterion is blind to
/// one slow direction among many fast ones, so that direction sets a floor. What climbs is the log of the ratio to the
/// floor, so a floor that was high while the ensemble was still scattered leaves no trace.
class Duration final : public Adapter {
 public:
  Duration(Adaptation& adaptation, const AdaptedSampler& sampler)
      : adaptation_(adaptation),
        sampler_(sampler),
        step_(adaptation.tuning[sampler.prefix + "step"]),
        duration_(adaptation.tuning[sampler.prefix + "duration"]),
        criterion_(total_of(adaptation, sampler.prefix + "criterion")),
        weight_(total_of(adaptation, sampler.prefix + "acceptance")) {
    duration_ = kFewestEarlyLeapfrogs * step_;
  }

  std::vector<Sum*> sums(const Iteration& /*iteration*/) override { return {&criterion_, &weight_}; }

  void update(Iteration& iteration, Population& /*population*/) override {
    if (iteration.is_early()) {
      const double leapfrogs = quarter_period(adaptation_, sampler_) / (step_ * sampler_.typical_step_scale);
      duration_ = step_ * std::clamp(leapfrogs, kFewestEarlyLeapfrogs, kMostEarlyLeapfrogs);
    } else if (sampler_.acceptance != 0) {
      const double floor = std::max(quarter_period(adaptation_, sampler_), sampler_.settled_step);
      climb(criterion_.total() / weight_.total(), floor, most_leapfrogs(iteration) * sampler_.settled_step);
    }
  }

  void conclude(const Iteration& iteration) override {
    if (iteration.ends_early_phase()) duration_ *= sampler_.typical_step_scale;
    if (iteration.geometry_changed && !iteration.is_early()) {
      log_ratio_ = kFirstLogRatio;
      duration_ = std::min(duration_, quarter_period(adaptation_, sampler_) * std::exp(log_ratio_));
      average_ = std::log(duration_);
    }
    if (!iteration.is_last || count_ == 0) return;
    duration_ = std::exp(average_);
    if (sampler_.favours_means) duration_ = std::max(duration_, shortest_for_means());
  }

  void serialize(Archive& archive) override {
    archive(sampler_.prefix + "duration", duration_);
    archive(sampler_.prefix + "duration.count", count_);
    archive(sampler_.prefix + "duration.squares", squares_);
    archive(sampler_.prefix + "duration.log_ratio", log_ratio_);
    archive(sampler_.prefix + "duration.average", average_);
  }

 private:
  /// A scattered ensemble gathers sooner with long trajectories, but its metric is too poor to be worth very long ones.
  static constexpr double kFewestEarlyLeapfrogs = 2;
  static constexpr double kMostEarlyLeapfrogs = 16;
  /// Where temperatures make the long moves, the distance between modes is no reason for a long trajectory.
  static constexpr double kMostTrackingLeapfrogs = 32;
  static constexpr double kLearningRate = 0.025;  ///< The paper's.
  static constexpr double kMemory = 0.95;         ///< The paper's, for the squared gradient; also for our average.
  static constexpr double kForgetting = 0.05;
  static constexpr double kFirstLogRatio = 0.2;  ///< Off the floor, so that the first gradient can move it either way.
  static constexpr double kMostChange = 0.35;    ///< A factor of about the root of 2.

  /// The first estimates of the metric can make one direction seem far wider than it is. So the cap of the early phase
  /// is lifted by degrees, and has gone once the windows are some tens of iterations long.
  double most_leapfrogs(const Iteration& iteration) const {
    constexpr double kIterationsOfDoubling = 6;
    if (iteration.phase == Phase::kTracking) return kMostTrackingLeapfrogs;
    const double while_unsettled = kMostEarlyLeapfrogs * std::exp2(count_ / kIterationsOfDoubling);
    return std::min({while_unsettled, iteration.most_leapfrogs, double{kMaxLeapfrogs}});
  }

  /// ChEES does best for squares. On a nearly normal target that takes one leapfrog or two, and up to three carry a
  /// chain past the centre, to where its draw cancels some of the last one's error. There a gradient then gives means
  /// about twice the ESS, and tails a fifth less. Beyond half a period the chain would be on its way back. A fourth
  /// leapfrog would cost too much to reported values that behave like squares, as log likelihoods do.
  double shortest_for_means() const {
    constexpr double kLeapfrogs = 3;
    return std::min(kLeapfrogs * sampler_.settled_step, 2 * quarter_period(adaptation_, sampler_));
  }

  void climb(double gradient, double floor, double most) {
    ++count_;
    squares_ += kForgetting * (gradient * gradient - squares_);
    const double typical_gradient = std::sqrt(squares_ / (1 - std::pow(kMemory, count_)));
    const double change = kLearningRate * gradient / typical_gradient;
    if (std::isfinite(change)) log_ratio_ += std::clamp(change, -kMostChange, kMostChange);
    log_ratio_ = std::max(std::min(log_ratio_, std::log(most / floor)), 0.0);
    duration_ = std::min(floor * std::exp(log_ratio_), most);
    average_ += std::max(1 / count_, kForgetting) * (std::log(duration_) - average_);
  }

  const Adaptation& adaptation_;
  const AdaptedSampler& sampler_;
  const double& step_;
  double& duration_;
  Sum criterion_;
  Sum weight_;
  double count_ = 0;
  double squares_ = 0;  ///< A moving average of the squared gradient.
  double log_ratio_ = kFirstLogRatio;
  double average_ = 0;  ///< A moving average of the log of the duration.
};

/// Between walls a flat density accepts any step, and tuning would raise it until rounding swallowed the position.
/// Half a period crosses the box, so no step need be longer, and no trajectory longer than a few such steps.
class ReflectingStep final : public Adapter {
 public:
  ReflectingStep(Adaptation& adaptation, const AdaptedSampler& sampler) : adaptation_(adaptation), sampler_(sampler) {}

  void conclude(const Iteration& /*iteration*/) override {
    double& step = adaptation_.tuning[sampler_.prefix + "step"];
    const double most = 2 * quarter_period(adaptation_, sampler_);
    if (!(most > 0 && step > most)) return;
    step = most;
    if (!sampler_.tunes_duration) return;
    double& duration = adaptation_.tuning[sampler_.prefix + "duration"];
    constexpr double kMostCrossings = 4;
    duration = std::min(duration, kMostCrossings * most);
  }

 private:
  Adaptation& adaptation_;
  const AdaptedSampler& sampler_;
};

}  // namespace

std::unique_ptr<Adapter> adapt_duration(Adaptation& adaptation, const AdaptedSampler& sampler) {
  return std::make_unique<Duration>(adaptation, sampler);
}

std::unique_ptr<Adapter> limit_reflecting_step(Adaptation& adaptation, const AdaptedSampler& sampler) {
  return std::make_unique<ReflectingStep>(adaptation, sampler);
}

}  // namespace lockstep
