#include "adapt/cluster.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

namespace lockstep {
namespace {

/// Each point's place along the cluster's widest direction, by the coordinates' own scales.
std::vector<double> places_in(const Cluster& cluster) {
  const std::size_t dim = cluster.variances.size();
  std::vector<double> direction(dim);
  for (std::size_t i = 0; i < dim; ++i) direction[i] = std::sin(1.0 + static_cast<double>(i * i));
  std::vector<double> places(cluster.points.size());
  for (int round = 0; round < 12; ++round) {
    std::vector<double> next(dim);
    for (std::size_t k = 0; k < places.size(); ++k) {
      const auto offset = [&](std::size_t i) { return cluster.points[k][i] - cluster.metric.centre[i]; };
      places[k] = 0;
      for (std::size_t i = 0; i < dim; ++i) places[k] += direction[i] * offset(i);
      for (std::size_t i = 0; i < dim; ++i) next[i] += places[k] * offset(i) / cluster.variances[i];
    }
    const double norm = std::sqrt(std::inner_product(next.begin(), next.end(), next.begin(), 1e-300));
    for (std::size_t i = 0; i < dim; ++i) direction[i] = next[i] / norm;
  }
  return places;
}

/// Where to cut values so that the two sides are likeliest as Gaussians, and what that gains.
std::pair<double, double> best_cut(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  for (double& value : values) value -= mean;
  const double all = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
  const auto score = [&](double size, double sum, double squares) {
    return size *
           (std::log(size) - std::log(std::max(squares / size - sum * sum / (size * size), 1e-9 * all / count)) / 2);
  };
  std::pair<double, double> best{-INFINITY, 0};
  double sum = 0;
  double squares = 0;
  for (std::size_t k = 0; k + 8 < values.size(); ++k) {
    sum += values[k];
    squares += values[k] * values[k];
    const auto size = static_cast<double>(k + 1);
    const double gain = score(size, sum, squares) + score(count - size, -sum, all - squares) - score(count, 0, all);
    if (k >= 8 && gain > best.first) best = {gain, mean + values[k]};
  }
  return best;
}

}  // namespace

Cluster::Cluster(Points own, std::size_t dim, bool dense, const std::vector<double>& floor) : points(std::move(own)) {
  const auto count = static_cast<double>(points.size());
  std::vector<double> mean(dim);
  for (const double* point : points)
    for (std::size_t i = 0; i < dim; ++i) mean[i] += point[i] / count;
  std::vector<double> covariance(dense ? dim * dim : dim);
  std::vector<double> offset(dim);
  for (const double* point : points) {
    std::transform(point, point + dim, mean.begin(), offset.begin(), std::minus());
    for (std::size_t i = 0; i < dim; ++i)
      for (std::size_t j = dense ? 0 : i; j <= i; ++j)
        covariance[dense ? i * dim + j : i] += offset[i] * offset[j] / count;
  }
  // With few points for each dimension, the correlations are shrunk.
  const double trust = count < 3.0 * static_cast<double>(dim) ? 0.5 : 1 - 1e-9;
  for (std::size_t i = 0; i < dim; ++i) {
    double& variance = covariance[dense ? i * dim + i : i];
    variance = std::max(variance, 1e-9 * floor[i]) > 0 ? std::max(variance, 1e-9 * floor[i]) : 1;
    for (std::size_t j = 0; dense && j < i; ++j) covariance[j * dim + i] = covariance[i * dim + j] *= trust;
    variances.push_back(variance);
  }
  if (dense) metric = Metric::from_covariance(covariance, static_cast<int>(dim));
  if (metric.factor.empty()) {
    metric = Metric::unit(static_cast<int>(dim), dense ? MetricKind::kDense : MetricKind::kDiagonal);
    for (std::size_t i = 0; i < dim; ++i) metric.factor[dense ? i * dim + i : i] = std::sqrt(variances[i]);
  }
  metric.centre = mean;
  widen(1);
}

void Cluster::widen(double factor) {
  for (double& value : metric.factor) value *= factor;
  inverse = metric.inverse();
  const std::size_t dim = metric.centre.size();
  log_height = 0;
  for (std::size_t k = 0; k < inverse.size(); k += metric.dense() ? dim + 1 : 1)
    log_height += std::log(inverse[k] / std::sqrt(2 * std::numbers::pi));
}

double Cluster::squared_distance(const double* point) const {
  const std::size_t dim = metric.centre.size();
  double total = 0;
  for (std::size_t i = 0; i < dim; ++i) {
    double z = 0;
    for (std::size_t j = metric.dense() ? 0 : i; j <= i; ++j)
      z += inverse[metric.dense() ? i * dim + j : i] * (point[j] - metric.centre[j]);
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

/// They start from the best cut along a coordinate or the widest direction, and then points move to the likelier.
std::vector<Cluster> split_in_two(const Cluster& whole, const std::vector<double>& floor) {
  const std::size_t dim = floor.size();
  std::vector<double> places = places_in(whole);
  std::pair<double, double> cut = best_cut(places);
  for (std::size_t i = 0; i < dim; ++i) {
    std::vector<double> along;
    along.reserve(places.size());
    for (const double* point : whole.points) along.push_back(point[i]);
    if (const auto other = best_cut(along); other.first > cut.first) std::tie(cut, places) = std::pair(other, along);
  }
  std::vector<Cluster> parts;
  for (int round = 0; round < (cut.first > 0 ? 4 : 0); ++round) {
    std::array<Points, 2> sides;
    for (std::size_t k = 0; const double* point : whole.points)
      sides
          .at((round == 0 ? places[k++] > cut.second : parts[1].log_likelihood(point) > parts[0].log_likelihood(point))
                  ? 1
                  : 0)
          .push_back(point);
    if (std::min(sides[0].size(), sides[1].size()) < 4) break;  // Too few for a Gaussian, so the last split stands.
    parts = {Cluster(sides[0], dim, whole.metric.dense(), floor), Cluster(sides[1], dim, whole.metric.dense(), floor)};
  }
  const double price = static_cast<double>(2 * dim + whole.inverse.size()) / 4 * std::log(whole.points.size());
  if (parts.empty() || parts[0].log_likelihood() + parts[1].log_likelihood() < whole.log_likelihood() + price)
    return {};
  return parts;
}

}  // namespace lockstep
