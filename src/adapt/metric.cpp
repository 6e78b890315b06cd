#include "adapt/metric.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/linear_algebra.hpp"

namespace lockstep {

Metric Metric::unit(int dim, MetricKind kind) {
  constexpr int kMostRank = 32;  // Then a product costs what it would for a dense metric of twice 64 dimensions.
  const bool dense = kind == MetricKind::kDense;
  Metric metric{kind, std::vector<double>(dim), std::vector<double>(dense ? dim * dim : dim)};
  for (std::size_t k = 0; k < metric.factor.size(); k += dense ? dim + 1 : 1) metric.factor[k] = 1;
  if (kind != MetricKind::kLowRank) return metric;
  metric.directions.resize(1UL * std::min(dim, kMostRank) * dim);
  metric.stretches.resize(std::min(dim, kMostRank) + 1);
  return metric;
}

Metric Metric::from_covariance(const std::vector<double>& covariance, int dim) {
  double asymmetry = 0;
  for (std::size_t k = 0; k < covariance.size(); ++k)
    asymmetry += std::pow(covariance[k] - covariance[k % dim * dim + k / dim], 2);
  const bool symmetric =
      asymmetry <= 1e-12 * std::inner_product(covariance.begin(), covariance.end(), covariance.begin(), 0.0);
  return {MetricKind::kDense, std::vector<double>(dim), symmetric ? cholesky(covariance, dim) : std::vector<double>()};
}

Metric Metric::marginal() const {
  if (kind == MetricKind::kDiagonal) return *this;
  const std::size_t n = centre.size();
  Metric diagonal{MetricKind::kDiagonal, centre, std::vector<double>(n)};
  for (std::size_t i = 0; i < factor.size(); ++i) diagonal.factor[dense() ? i / n : i] += factor[i] * factor[i];
  for (std::size_t i = 0; i < directions.size() && stretches[i / n] != 0; ++i)
    diagonal.factor[i % n] += (std::pow(stretches[i / n], 2) - 1) * std::pow(factor[i % n] * directions[i], 2);
  for (double& scale : diagonal.factor) scale = std::sqrt(scale);
  return diagonal;
}

Metric Metric::restricted(const std::vector<bool>& free) const {
  Metric result = *this;
  for (std::size_t k = 0; !dense() && k < free.size(); ++k) result.factor[k] *= free[k] ? 1 : 0;
  return result;
}

std::vector<double> Metric::inverse() const {
  if (dense()) return lower_inverse(factor, dim());
  std::vector<double> scales = factor;
  for (double& scale : scales) scale = scale == 0 ? 0 : 1 / scale;
  return scales;
}

void Metric::declare(Scope& scope, MetricKind declared) const {
  scope.setting("kMetric", declared);
  scope.tuning("centre", centre);
  scope.tuning("factor", factor);
  scope.tuning("inverse", inverse());
  if (kind != MetricKind::kLowRank) return;
  scope.tuning("directions", directions);
  scope.tuning("stretches", stretches);
}

void Metric::write(Tuning& tuning, const std::string& prefix) const {
  for (const auto& [name, values] : {std::pair{"centre", centre},
                                     {"factor", factor},
                                     {"inverse", inverse()},
                                     {"directions", directions},
                                     {"stretches", stretches}})
    if (!values.empty()) std::copy(values.begin(), values.end(), tuning.values(prefix + name).begin());
}

void Metric::recentre(const std::vector<double>& z) {
  const std::size_t n = centre.size();
  for (std::size_t i = 0; i < factor.size(); ++i) centre[dense() ? i / n : i] += factor[i] * z[i % n];
}

void Metric::adapt(const std::vector<double>& positions, const std::vector<double>& gradients, double most_change,
                   double most_spread) {
  const auto inverse_root = [&](double value) {
    return 1 / std::max(std::sqrt(std::max(value, 0.0)), 1 / (most_spread * most_spread));
  };
  const auto bounded = [&](double variance) {
    return std::clamp(variance, 1 / (most_change * most_change), most_change * most_change);
  };
  if (!dense()) {
    for (std::size_t i = 0; i < factor.size(); ++i) {
      const double variance = positions[i] * inverse_root(positions[i] * gradients[i]);
      if (variance > 0 && std::isfinite(variance)) factor[i] *= std::sqrt(bounded(variance));
    }
    return;
  }
  // The geometric mean of the positions' covariance and the inverse of the gradients'.
  const std::size_t n = centre.size();
  const std::vector<double> root = spectral(positions, n, [](double value) { return std::sqrt(std::max(value, 0.0)); });
  const auto between_roots = [&](const std::vector<double>& middle) {
    return product(product(root, middle, n), root, n);
  };
  const std::vector<double> mean = between_roots(spectral(between_roots(gradients), n, inverse_root));
  double trace = 0;
  for (std::size_t k = 0; k < n; ++k) trace += mean[k * n + k];
  if (!std::isfinite(std::accumulate(mean.begin(), mean.end(), 0.0)) || trace <= 0) return;
  if (const std::vector<double> change = cholesky(spectral(mean, n, bounded), n); !change.empty())
    factor = product(factor, change, n);
}

}  // namespace lockstep
