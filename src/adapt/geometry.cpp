// The shape of the ensemble: what counts as an outlier, its widest direction, and the metric.
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "adapt/adapter.hpp"

namespace lockstep {
namespace {

/// A chain whose whitened position or gradient has a squared norm beyond a limit loses weight in the other sums.
class OutlierLimits final : public Adapter {
 public:
  explicit OutlierLimits(Adaptation& adaptation)
      : tuning_(adaptation.tuning),
        usable_(total_of(adaptation, "usable")),
        positions_(total_of(adaptation, "log_position_norm")),
        gradients_(total_of(adaptation, "log_gradient_norm")) {}

  std::vector<Sum*> sums(const Iteration& /*iteration*/) override { return {&usable_, &positions_, &gradients_}; }

  void update(Iteration& /*iteration*/, Population& /*population*/) override {
    constexpr double kOutlier = 30;  // Times the geometric mean. That is 2.9 sd for one normal, and more for several.
    tuning_["position_limit"] = std::fmin(kOutlier * std::exp(*positions_ / *usable_), 1e30);
    tuning_["gradient_limit"] = std::fmin(kOutlier * std::exp(*gradients_ / *usable_), 1e30);
  }

  void serialize(Archive& archive) override {
    for (const char* name : {"position_limit", "gradient_limit"}) archive(name, tuning_[name]);
  }

 private:
  Tuning& tuning_;
  Sum usable_, positions_, gradients_;
};

/// Power iteration on the whitened covariance, a step for each iteration of warm-up.
class WidestDirection final : public Adapter {
 public:
  explicit WidestDirection(Adaptation& adaptation)
      : adaptation_(adaptation), direction_(adaptation.tuning.values("direction")) {
    const Schema& terms = adaptation.terms;
    weight_.pairs = {{terms["root_weight"].row, terms["root_weight"].row}};
    for (u32 k = 0; k < direction_.size(); ++k)
      stretched_.pairs.push_back({terms["projection"].row, terms["whitened_position"].row + k});
    const AdaptedSampler& first = adaptation.samplers[0];
    if (first.is_adapted()) tried_ = total_of(adaptation, first.prefix + "tried");
  }

  std::vector<Sum*> sums(const Iteration& /*iteration*/) override { return {&weight_, &stretched_, &tried_}; }

  void update(Iteration& /*iteration*/, Population& /*population*/) override {
    constexpr double kEnoughChains = 100;  // Fewer are averaged over iterations. That gives a duration within 7%.
    const double tried = tried_.pairs.empty() ? 0 : *tried_;
    const double latest =
        std::inner_product(direction_.begin(), direction_.end(), stretched_.values.begin(), 0.0) / *weight_;
    // A fall beyond chance means that the metric has changed, and what was averaged so far is of no use.
    if (const double chance = std::exp(3 * std::sqrt(2 / tried));
        latest > 0 && latest * chance < adaptation_.top_variance)
      adaptation_.top_variance = latest * chance;
    const double share = std::min(1.0, tried / kEnoughChains + 0.01);
    std::vector<double> next(direction_.size());
    for (std::size_t k = 0; k < next.size(); ++k)
      next[k] = (1 - share) * adaptation_.top_variance * direction_[k] + share * (stretched_.values[k] / *weight_);
    const double norm = std::sqrt(std::inner_product(next.begin(), next.end(), next.begin(), 0.0));
    if (!(norm > 0 && norm < 1e30)) return;
    adaptation_.top_variance = std::abs(std::inner_product(next.begin(), next.end(), direction_.begin(), 0.0));
    for (std::size_t k = 0; k < next.size(); ++k) direction_[k] = next[k] / norm;
  }

  void serialize(Archive& archive) override {
    archive.fixed("direction", direction_);
    archive("top_variance", adaptation_.top_variance);
  }

 private:
  Adaptation& adaptation_;
  std::span<double> direction_;
  Sum weight_, stretched_, tried_;
};

/// Estimates the metric from windows of iterations, which double in length as Stan's do. The scatter is the total
/// weight, and then for positions and for gradients: each coordinate, and its products with itself or, if dense, with
/// those up to itself.
class MetricEstimate final : public Adapter {
 public:
  explicit MetricEstimate(Adaptation& adaptation) : adaptation_(adaptation), metric_(adaptation.metric) {
    const u32 root = adaptation.terms["root_weight"].row;
    latest_.pairs = {{root, root}};
    for (const char* name : {"whitened_position", "whitened_gradient"}) {
      const Field& field = adaptation.terms[name];
      for (u32 i = 0; i < field.size; ++i) latest_.pairs.push_back({root, field.row + i});
      for (u32 i = 0; i < field.size; ++i)
        for (u32 j = metric_.dense() ? 0 : i; j <= i; ++j) latest_.pairs.push_back({field.row + i, field.row + j});
    }
    open_window();
  }

  std::vector<Sum*> sums(const Iteration& iteration) override {
    return is_gathering(iteration) ? std::vector{&latest_} : std::vector<Sum*>();
  }

  void update(Iteration& iteration, Population& population) override {
    if (!is_gathering(iteration)) return;
    if (metric_.kind == MetricKind::kLowRank) keep_points(population);
    for (std::size_t k = 0; k < scatter_.size(); ++k) scatter_[k] += latest_.values[k];
    // Variances within about 20% early on and 10% later; a covariance matrix needs several points for each dimension.
    const bool early = iteration.is_early();
    const double needed = std::max(early ? 40 : 200, metric_.dense() ? (early ? 3 : 10) * metric_.dim() : 0);
    if (++gathered_ < window_ || !(scatter_[0] >= needed)) return;
    estimate(early);
    publish();
    open_window();
    iteration.metric_changed = true;
    if (!early) window_ = iteration.tracks ? 1 : 2 * window_;
  }

  void conclude(const Iteration& iteration) override {
    if (iteration.ends(Iteration::kEarlyShare)) window_ = 2;
    if (!iteration.many_restarted) return;
    open_window();  // They have coloured what was gathered so far.
    window_ = 1;
  }

  void serialize(Archive& archive) override {
    archive("metric.gathered", gathered_);
    archive("metric.window", window_);
    archive.fixed("metric.scatter", scatter_);
    archive.fixed("metric.centre", metric_.centre);
    archive.fixed("metric.factor", metric_.factor);
    if (metric_.kind == MetricKind::kLowRank) {
      archive.fixed("metric.directions", metric_.directions);
      archive.fixed("metric.stretches", metric_.stretches);
      archive.growing("metric.positions", points_[0]);
      archive.growing("metric.gradients", points_[1]);
      archive.require(points_[0].size() == points_[1].size() && points_[0].size() % metric_.dim() == 0 &&
                          metric_.stretches.back() == 0,
                      "its low-rank metric is damaged");
    }
    if (!archive.saving()) publish();
  }

 private:
  /// The first iteration has no limits on its weights. The last fifth is left for the step to settle in the final
  /// metric.
  static bool is_gathering(const Iteration& iteration) {
    return iteration.number > 0 && iteration.number < iteration.at(0.8);
  }

  void open_window() {
    scatter_.assign(latest_.pairs.size(), 0);
    gathered_ = 0;
    points_ = {};
  }

  /// The latest of the window's points. The fit takes the cube of the dimension, or of twice their number if that is
  /// less.
  void keep_points(Population& population) {
    const std::size_t dim = metric_.dim();
    const std::size_t most = dim <= 256 ? 1024 : 128;
    const u64 chains = std::min<u64>(population.size(), most / 2);
    for (auto* kept = points_.begin(); const char* name : {"position", "gradient"}) {
      const std::vector<double> rows = population.read(adaptation_.state[name], chains);
      for (std::size_t k = 0; k < rows.size(); ++k) kept->push_back(rows[k % dim * chains + k / dim]);
      kept->erase(kept->begin(), kept->end() - static_cast<long>(std::min(kept->size(), most * dim)));
      ++kept;
    }
  }

  std::vector<double> covariance(bool of_gradients) const {
    const std::size_t dim = metric_.dim();
    const double* totals = &scatter_[1 + (of_gradients ? scatter_.size() / 2 : 0)];
    const double* product = totals + dim;
    std::vector<double> result(metric_.factor.size());
    for (std::size_t i = 0; i < dim; ++i) {
      for (std::size_t j = metric_.dense() ? 0 : i; j <= i; ++j) {
        const double value = (*product++ - totals[i] * totals[j] / scatter_[0]) / scatter_[0];
        result[metric_.dense() ? i * dim + j : i] = result[metric_.dense() ? j * dim + i : i] = value;
      }
    }
    return result;
  }

  void estimate(bool early) {
    const double most_change = std::exp2(std::min<u64>(gathered_, 30));  // A scale may double for each iteration seen.
    if (metric_.kind == MetricKind::kLowRank) return metric_.fit_low_rank(points_[0], points_[1], most_change);
    const auto& samplers = adaptation_.samplers;
    const bool plain = !adaptation_.has_gradient ||
                       std::any_of(samplers.begin(), samplers.end(), std::mem_fn(&AdaptedSampler::needs_spread));
    std::vector<double> mean(&scatter_[1], &scatter_[1] + metric_.dim());
    for (double& value : mean) value /= scatter_[0];
    metric_.recentre(mean);
    // At equilibrium no scale exceeds the ensemble's spread (the Cramer-Rao
    // bound), give or take noise; on the way there it may, by far.
    metric_.adapt(covariance(false), plain ? std::vector<double>(metric_.factor.size()) : covariance(true), most_change,
                  plain ? 1 : (early ? 10 : 1.4));
  }

  void publish() {
    metric_.write(adaptation_.tuning, "");
    for (const AdaptedSampler& sampler : adaptation_.samplers) {
      if (sampler.follows_metric)
        (sampler.metric_kind == metric_.kind ? metric_ : metric_.marginal())
            .restricted(sampler.free)
            .write(adaptation_.tuning, sampler.prefix);
      if (sampler.tunes_duration)  // ChEES measures distances from the ensemble's mean, in any metric.
        std::copy(metric_.centre.begin(), metric_.centre.end(),
                  adaptation_.tuning.values(sampler.prefix + "centre").begin());
    }
  }

  Adaptation& adaptation_;
  Metric& metric_;
  Sum latest_;
  std::vector<double> scatter_;
  std::array<std::vector<double>, 2> points_;  ///< Positions and gradients, for a low-rank metric.
  u64 gathered_ = 0;                           ///< Iterations in the scatter.
  u64 window_ = 1;                             ///< How many there should be before the metric changes.
};

}  // namespace

std::unique_ptr<Adapter> adapt_outlier_limits(Adaptation& adaptation) {
  return std::make_unique<OutlierLimits>(adaptation);
}

std::unique_ptr<Adapter> adapt_widest_direction(Adaptation& adaptation) {
  return std::make_unique<WidestDirection>(adaptation);
}

std::unique_ptr<Adapter> adapt_metric(Adaptation& adaptation) { return std::make_unique<MetricEstimate>(adaptation); }

}  // namespace lockstep
