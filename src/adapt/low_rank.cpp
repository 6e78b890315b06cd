// The estimate of a low-rank metric, which needs points and not sums: there are too many products to add up.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "adapt/metric.hpp"
#include "base/linear_algebra.hpp"

namespace lockstep {
namespace {

/// Drops the points whose position or gradient, by the diagonal scales so far, is far beyond those of the others.
void drop_outliers(const Metric& metric, std::vector<double>& positions, std::vector<double>& gradients) {
  constexpr double kOutlier = 30;       // Times the median squared norm.
  constexpr double kNotFinite = 1e300;  // It stands in for NaN too, which could not be sorted.
  const std::size_t dim = metric.centre.size();
  std::vector<double> norms(positions.size() / dim);
  for (std::size_t point = 0; point < norms.size(); ++point) {
    for (std::size_t i = 0; i < dim; ++i) {
      const double position = (positions[point * dim + i] - metric.centre[i]) / metric.factor[i];
      const double gradient = gradients[point * dim + i] * metric.factor[i];
      norms[point] += position * position + gradient * gradient;
    }
    norms[point] = std::fmin(norms[point], kNotFinite);
  }
  std::vector<double> sorted = norms;
  std::sort(sorted.begin(), sorted.end());
  const double limit = std::min(kOutlier * sorted[sorted.size() / 2], kNotFinite);

  for (std::vector<double>* values : {&positions, &gradients}) {
    std::size_t kept = 0;
    for (std::size_t k = 0; k < values->size(); ++k)
      if (norms[k / dim] < limit) (*values)[kept++] = (*values)[k];
    values->resize(kept);
  }
}

struct CoordinateMoments {
  std::vector<double> means;
  std::vector<double> squares;  ///< Sums, about the means.
};

/// Centres each coordinate of `values`, which are [point][coordinate].
CoordinateMoments subtract_means(std::vector<double>& values, std::size_t dim) {
  CoordinateMoments moments{std::vector<double>(dim), std::vector<double>(dim)};
  const std::size_t points = values.size() / dim;
  for (std::size_t k = 0; k < values.size(); ++k) moments.means[k % dim] += values[k] / static_cast<double>(points);
  for (std::size_t k = 0; k < values.size(); ++k) {
    values[k] -= moments.means[k % dim];
    moments.squares[k % dim] += values[k] * values[k];
  }
  return moments;
}

/// Gives the metric the directions whose variances are furthest from 1, as far as it has room.
void keep_directions(const std::vector<double>& directions, const std::vector<double>& variances, Metric& metric) {
  constexpr double kLeastFactor = 2;    // nutpie's. A variance nearer to 1 is not worth a direction.
  constexpr double kMostStretch = 1e4;  // Beyond this, f32 would lose the other directions.
  const std::size_t dim = metric.centre.size();
  const auto departure = [&](std::size_t k) { return std::fmax(std::abs(std::log(variances[k])), 0); };
  std::vector<std::size_t> order(variances.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return departure(a) > departure(b); });

  std::fill(metric.stretches.begin(), metric.stretches.end(), 0);
  const std::size_t room = metric.stretches.size() - 1;
  for (std::size_t k = 0; k < std::min(order.size(), room); ++k) {
    if (departure(order[k]) <= std::log(kLeastFactor)) break;
    std::copy_n(&directions[order[k] * dim], dim, &metric.directions[k * dim]);
    metric.stretches[k] = std::clamp(std::sqrt(variances[order[k]]), 1 / kMostStretch, kMostStretch);
  }
}

}  // namespace

void Metric::fit_low_rank(std::vector<double> positions, std::vector<double> gradients, double most_change) {
  constexpr double kRidge = 1e-5;  // nutpie's.
  constexpr std::size_t kFewestPoints = 4;
  constexpr double kMostSpreads = 10;  // Where gradients vanish, they would ask for an infinite scale.
  const std::size_t n = centre.size();
  drop_outliers(*this, positions, gradients);
  const std::size_t points = positions.size() / n;
  if (points < kFewestPoints) return;

  const CoordinateMoments of_positions = subtract_means(positions, n);
  const CoordinateMoments of_gradients = subtract_means(gradients, n);
  centre = of_positions.means;
  for (std::size_t i = 0; i < n; ++i) {
    const double spread = std::sqrt(of_positions.squares[i] / static_cast<double>(points));
    const double balanced = std::pow(of_positions.squares[i] / of_gradients.squares[i], 0.25);
    const double scale = std::fmin(balanced, kMostSpreads * spread);
    if (scale > 0) factor[i] = std::clamp(scale, factor[i] / most_change, factor[i] * most_change);
  }

  for (std::size_t k = 0; k < positions.size(); ++k) {
    positions[k] /= factor[k % n];
    gradients[k] *= factor[k % n];
  }
  const auto [found_directions, variances] = geometric_mean_in_span(positions, gradients, n, kRidge);
  keep_directions(found_directions, variances, *this);
}

}  // namespace lockstep
