#include "adapt/cluster.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace lockstep {
namespace {

/// No variance is less than this share of the whole's, so that a cluster of equal points still has a density.
constexpr double kLeastVarianceShare = 1e-9;

/// Each point's place along the cluster's widest direction, by the coordinates' own scales.
std::vector<double> places_along_widest(const Cluster& cluster) {
  constexpr int kPowerIterations = 12;  // A gap between modes makes one direction much the widest.
  constexpr double kAgainstZero = 1e-300;
  const std::size_t dim = cluster.variances.size();
  std::vector<double> direction(dim);
  // Any start will do that follows no pattern.
  for (std::size_t i = 0; i < dim; ++i) direction[i] = std::sin(1.0 + static_cast<double>(i * i));
  std::vector<double> places(cluster.points.size());
  for (int round = 0; round < kPowerIterations; ++round) {
    std::vector<double> next(dim);
    for (std::size_t k = 0; k < places.size(); ++k) {
      const auto offset = [&](std::size_t i) { return cluster.points[k][i] - cluster.metric.centre[i]; };
      places[k] = 0;
      for (std::size_t i = 0; i < dim; ++i) places[k] += direction[i] * offset(i);
      for (std::size_t i = 0; i < dim; ++i) next[i] += places[k] * offset(i) / cluster.variances[i];
    }
    const double norm = std::sqrt(std::inner_product(next.begin(), next.end(), next.begin(), kAgainstZero));
    for (std::size_t i = 0; i < dim; ++i) direction[i] = next[i] / norm;
  }
  return places;
}

/// A division of points by their places along some line.
struct Cut {
  std::vector<double> places;
  double at = 0;
  double gain = -INFINITY;  ///< In log likelihood, of two Gaussians over one.
};

/// The cut whose two sides are likeliest as Gaussians.
Cut best_cut(std::vector<double> places) {
  constexpr std::size_t kFewestOnASide = 8;  // Fewer can be close together by chance.
  std::vector<double> values = places;
  std::sort(values.begin(), values.end());
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  for (double& value : values) value -= mean;
  const double all_squares = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
  const auto log_likelihood = [&](double size, double sum, double squares) {
    const double variance = squares / size - sum * sum / (size * size);
    return size * (std::log(size) - std::log(std::max(variance, kLeastVarianceShare * all_squares / count)) / 2);
  };

  Cut best{std::move(places)};
  double sum = 0;
  double squares = 0;
  for (std::size_t k = 0; k + kFewestOnASide < values.size(); ++k) {
    sum += values[k];
    squares += values[k] * values[k];
    if (k < kFewestOnASide) continue;
    const auto below = static_cast<double>(k + 1);
    const double gain = log_likelihood(below, sum, squares) +
                        log_likelihood(count - below, -sum, all_squares - squares) -
                        log_likelihood(count, 0, all_squares);
    if (gain > best.gain) {
      best.gain = gain;
      best.at = mean + values[k];
    }
  }
  return best;
}

/// The best cut along the widest direction or along any coordinate.
Cut best_cut_of(const Cluster& whole) {
  Cut best = best_cut(places_along_widest(whole));
  for (std::size_t i = 0; i < whole.variances.size(); ++i) {
    std::vector<double> coordinates;
    coordinates.reserve(whole.points.size());
    for (const double* point : whole.points) coordinates.push_back(point[i]);
    Cut other = best_cut(std::move(coordinates));
    if (other.gain > best.gain) best = std::move(other);
  }
  return best;
}

/// The two clusters into which `is_second(place of a point)` divides the whole, or none if one would be too small.
template <class IsSecond>
std::vector<Cluster> divide(const Cluster& whole, const std::vector<double>& floor, IsSecond is_second) {
  constexpr std::size_t kFewestForAGaussian = 4;
  Points first;
  Points second;
  for (std::size_t k = 0; k < whole.points.size(); ++k) {
    Points& side = is_second(k) ? second : first;
    side.push_back(whole.points[k]);
  }
  if (std::min(first.size(), second.size()) < kFewestForAGaussian) return {};
  const bool dense = whole.metric.dense();
  return {Cluster(first, floor.size(), dense, floor), Cluster(second, floor.size(), dense, floor)};
}

}  // namespace

Cluster::Cluster(Points own, std::size_t dim, bool dense, const std::vector<double>& floor)
    : points(std::move(own)),
      metric(Metric::unit(static_cast<int>(dim), dense ? MetricKind::kDense : MetricKind::kDiagonal)) {
  const auto count = static_cast<double>(points.size());
  for (const double* point : points)
    for (std::size_t i = 0; i < dim; ++i) metric.centre[i] += point[i] / count;

  std::vector<double> covariance = lower_covariance();
  for (std::size_t i = 0; i < dim; ++i) {
    double& variance = covariance[metric.place(i, i)];
    variance = std::max(variance, kLeastVarianceShare * floor[i]);
    if (!(variance > 0)) variance = 1;
    variances.push_back(variance);
    metric.factor[metric.place(i, i)] = std::sqrt(variance);
  }
  if (dense) add_correlations(std::move(covariance));
  widen(1);
}

std::vector<double> Cluster::lower_covariance() const {
  const std::size_t dim = metric.centre.size();
  const auto count = static_cast<double>(points.size());
  std::vector<double> covariance(metric.factor.size());
  std::vector<double> offset(dim);
  for (const double* point : points) {
    std::transform(point, point + dim, metric.centre.begin(), offset.begin(), std::minus());
    for (std::size_t i = 0; i < dim; ++i)
      for (std::size_t j = metric.first_column(i); j <= i; ++j)
        covariance[metric.place(i, j)] += offset[i] * offset[j] / count;
  }
  return covariance;
}

void Cluster::add_correlations(std::vector<double> covariance) {
  // With few points for each dimension, the correlations are halved. Otherwise they only keep clear of 1.
  constexpr double kPointsForEachDimension = 3;
  const std::size_t dim = metric.centre.size();
  const bool are_few = static_cast<double>(points.size()) < kPointsForEachDimension * static_cast<double>(dim);
  const double kept_share = are_few ? 0.5 : 1 - 1e-9;
  for (std::size_t i = 0; i < dim; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      covariance[i * dim + j] *= kept_share;
      covariance[j * dim + i] = covariance[i * dim + j];
    }
  }
  std::vector<double> factor = Metric::from_covariance(covariance, metric.dim()).factor;
  if (!factor.empty()) metric.factor = std::move(factor);
}

void Cluster::widen(double factor) {
  for (double& value : metric.factor) value *= factor;
  inverse = metric.inverse();
  log_height = 0;
  for (std::size_t i = 0; i < metric.centre.size(); ++i)
    log_height += std::log(inverse[metric.place(i, i)] / std::sqrt(2 * std::numbers::pi));
}

double Cluster::squared_distance(const double* point) const {
  double total = 0;
  for (std::size_t i = 0; i < metric.centre.size(); ++i) {
    double z = 0;
    for (std::size_t j = metric.first_column(i); j <= i; ++j)
      z += inverse[metric.place(i, j)] * (point[j] - metric.centre[j]);
    total += z * z;
  }
  return total;
}

double Cluster::log_likelihood(const double* point) const {
  return std::log(points.size()) + log_height - squared_distance(point) / 2;
}

double Cluster::log_likelihood() const {
  return static_cast<double>(points.size()) * (std::log(points.size()) + log_height);
}

/// The two start from the best cut, and then each point moves to the one under which it is likelier.
std::vector<Cluster> split_in_two(const Cluster& whole, const std::vector<double>& floor) {
  constexpr int kReassignments = 3;  // The cut is nearly right already.
  const Cut cut = best_cut_of(whole);
  if (!(cut.gain > 0)) return {};
  std::vector<Cluster> parts = divide(whole, floor, [&](std::size_t k) { return cut.places[k] > cut.at; });
  if (parts.empty()) return {};
  const auto is_likelier_in_second = [&](std::size_t k) {
    return parts[1].log_likelihood(whole.points[k]) > parts[0].log_likelihood(whole.points[k]);
  };
  for (int round = 0; round < kReassignments; ++round) {
    std::vector<Cluster> better = divide(whole, floor, is_likelier_in_second);
    if (better.empty()) break;
    parts = std::move(better);
  }

  const double added_parameters = static_cast<double>(2 * floor.size() + whole.inverse.size()) / 2;
  const double price = added_parameters / 2 * std::log(whole.points.size());
  if (parts[0].log_likelihood() + parts[1].log_likelihood() < whole.log_likelihood() + price) return {};
  return parts;
}

}  // namespace lockstep
