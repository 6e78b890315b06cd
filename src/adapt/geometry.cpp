// Twice in a warm-up, learns from the latest points what sums over the ensemble cannot show: how far to centre the
// effects, and which directions a large metric should stretch.
#include <algorithm>
#include <cmath>

#include "adapt/adapter.hpp"
#include "adapt/centring_fit.hpp"
#include "adapt/directions.hpp"
#include "base/linear_algebra.hpp"

namespace lockstep {
namespace {

/// A chain that has not arrived says nothing of the bulk. A funnel's log densities are widely spread, so its neck
/// stays.
void drop_low_points(const std::vector<double>& log_densities, Visits& points) {
  constexpr double kQuartileRanges = 3;  // Tukey's far fence.
  std::vector<double> sorted = log_densities;
  std::erase_if(sorted, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(sorted);
  const auto quartile = [&](std::size_t k) { return sorted.empty() ? 0 : sorted[k * sorted.size() / 4]; };
  const double least = quartile(1) - kQuartileRanges * (quartile(3) - quartile(1));
  std::vector<bool> is_kept(log_densities.size());
  for (std::size_t point = 0; point < is_kept.size(); ++point) is_kept[point] = log_densities[point] >= least;
  points.keep_if(is_kept);
}

/// As the chains of an improper density do. Products of such values would overflow.
bool has_run_off(const std::vector<double>& values) {
  constexpr double kLargestValue = 1e50;
  return !std::ranges::all_of(values, [](double value) { return std::abs(value) < kLargestValue; });
}

std::vector<double> covariance_of(const std::vector<double>& values, std::size_t dim) {
  const double share = static_cast<double>(dim) / static_cast<double>(values.size());
  std::vector<double> covariance = summed_outer_products(values, values, dim);
  for (double& value : covariance) value *= share;
  return covariance;
}

/// A metric of this kind from the points alone. A low-rank one gets no directions.
Metric metric_for(const Visits& points, MetricKind kind) {
  constexpr double kAnyChange = 1e4;
  constexpr double kMostSpreads = 1.4;  // As in the metric's windows.
  const Metric diagonal = Metric::diagonal_for(points);
  Metric metric = Metric::unit(diagonal.dim(), kind);
  metric.centre = diagonal.centre;
  for (std::size_t i = 0; i < points.dim; ++i) metric.factor[metric.place(i, i)] = diagonal.factor[i];
  if (!metric.dense()) return metric;
  const Visits standard = diagonal.standardised(points);
  metric.adapt(covariance_of(standard.positions, points.dim), covariance_of(standard.gradients, points.dim), kAnyChange,
               kMostSpreads);
  return metric;
}

class Geometry final : public Adapter {
 public:
  Geometry(Adaptation& adaptation, const AdaptedSampler& sampler)
      : adaptation_(adaptation), sampler_(sampler), points_{static_cast<std::size_t>(adaptation.metric.dim())} {}

  void update(Iteration& iteration, Population& population) override {
    // Another warm-up begins with the windows' own estimates, in case the chains had not arrived in the last.
    if (iteration.is_first && adaptation_.metric.rank() > 0) drop_directions(iteration);
    if (iteration.lengthens) forget_points();
    if (iteration.lengthens || !iteration.steps_to_fit) return;
    const u64 chains = std::min<u64>(population.size(), most_points() / kFewestLooks);
    if (*iteration.steps_to_fit * chains < most_points()) keep_points(population, chains);
    if (*iteration.steps_to_fit == 0) fit(iteration, population.pool());
  }

  void serialize(Archive& archive) override {
    archive.growing("geometry.positions", points_.positions);
    archive.growing("geometry.gradients", points_.gradients);
    archive.growing("geometry.log_densities", log_densities_);
    const std::size_t numbers = log_densities_.size() * points_.dim;
    archive.require(points_.positions.size() == numbers && points_.gradients.size() == numbers,
                    "its points are damaged");
    serialize_centring(archive, adaptation_.tuning);
  }

 private:
  /// The points come from at least so many iterations. Each makes a GPU wait.
  static constexpr u64 kFewestLooks = 2;

  /// So many give a precision within 6%. A large model keeps fewer, since a fit takes time for each number.
  std::size_t most_points() const {
    constexpr std::size_t kMostNumbers = 1 << 19;
    return std::clamp<std::size_t>(kMostNumbers / points_.dim, 128, 512);
  }

  void keep_points(Population& population, u64 chains) {
    const auto read = [&](const char* field) { return population.read(adaptation_.state[field], chains); };
    points_.add(read("position"), read("gradient"), most_points());
    std::ranges::copy(read("log_density"), std::back_inserter(log_densities_));
    log_densities_.erase(log_densities_.begin(), log_densities_.end() - static_cast<long>(points_.size()));
  }

  void forget_points() {
    points_ = {points_.dim};
    log_densities_.clear();
  }

  void drop_directions(Iteration& iteration) {
    std::ranges::fill(adaptation_.metric.stretches, 0);
    iteration.geometry_changed = true;
  }

  /// With short trajectories, directions have too little to save to repay the search for them.
  bool may_gain_by_directions() const {
    constexpr double kFewestLeapfrogs = 10;
    if (adaptation_.metric.kind != MetricKind::kLowRank) return false;
    const double duration = adaptation_.tuning[sampler_.prefix + "duration"];
    return adaptation_.metric.rank() > 0 || duration > kFewestLeapfrogs * sampler_.settled_step;
  }

  void fit(Iteration& iteration, ThreadPool& pool) {
    constexpr std::size_t kFewestPoints = 100;
    Metric& metric = adaptation_.metric;
    Visits points = points_;
    drop_low_points(log_densities_, points);
    if (points.size() < std::max(kFewestPoints, metric.dense() ? 3 * points.dim : 0)) return;

    if (has_run_off(points.positions) || has_run_off(points.gradients)) return;

    const EffectGroups groups = fit_centring(points, adaptation_.variables, adaptation_.operations_of_leapfrog, pool);
    const bool is_plain = groups.empty() && metric.rank() == 0 && !has_centring(adaptation_.tuning);
    if (is_plain && !may_gain_by_directions()) return;
    const Metric scales = Metric::diagonal_for(points);
    points.drop_outliers(scales.centre, scales.factor);
    if (points.size() < kFewestPoints / 2) return;  // Some coordinate has not moved.

    const Metric fitted = may_gain_by_directions() ? fit_directions(points, adaptation_.operations_of_leapfrog)
                                                   : metric_for(points, metric.kind);
    if (is_plain && fitted.rank() == 0) return;
    if (!std::ranges::all_of(fitted.marginal().factor, [](double scale) { return scale > 0 && std::isfinite(scale); }))
      return;
    write_centring(groups, adaptation_.tuning);
    metric = fitted;
    iteration.geometry_changed = true;
    iteration.metric_changed = true;
  }

  Adaptation& adaptation_;
  const AdaptedSampler& sampler_;
  Visits points_;  ///< As the model has them.
  std::vector<double> log_densities_;
};

}  // namespace

std::unique_ptr<Adapter> learn_geometry(Adaptation& adaptation, const AdaptedSampler& sampler) {
  return std::make_unique<Geometry>(adaptation, sampler);
}

}  // namespace lockstep
