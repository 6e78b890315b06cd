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
  constexpr double kOutlier = 30;  // Times the median squared norm.
  const std::size_t n = metric.centre.size();
  std::vector<double> norms(positions.size() / n);
  for (std::size_t k = 0; k < positions.size(); ++k)
    norms[k / n] += std::pow((positions[k] - metric.centre[k % n]) / metric.factor[k % n], 2) +
                    std::pow(gradients[k] * metric.factor[k % n], 2);
  for (double& norm : norms) norm = std::fmin(norm, 1e300);
  std::vector<double> sorted = norms;
  std::sort(sorted.begin(), sorted.end());
  for (std::vector<double>* values : {&positions, &gradients}) {
    std::size_t kept = 0;
    for (std::size_t k = 0; k < values->size(); ++k)
      if (norms[k / n] < std::min(kOutlier * sorted[sorted.size() / 2], 1e300)) (*values)[kept++] = (*values)[k];
    values->resize(kept);
  }
}

/// Centres each coordinate, and returns the means and then the sums of squares.
std::vector<double> subtract_means(std::vector<double>& values, std::size_t n) {
  std::vector<double> moments(2 * n);
  const std::size_t count = values.size() / n;
  for (std::size_t k = 0; k < values.size(); ++k) moments[k % n] += values[k] / static_cast<double>(count);
  for (std::size_t k = 0; k < values.size(); ++k) moments[n + k % n] += std::pow(values[k] -= moments[k % n], 2);
  return moments;
}

}  // namespace

void Metric::fit_low_rank(std::vector<double> positions, std::vector<double> gradients, double most_change) {
  constexpr double kRidge = 1e-5;  // These two are nutpie's.
  constexpr double kCutoff = 2;
  const std::size_t n = centre.size();
  drop_outliers(*this, positions, gradients);
  if (positions.size() < 4 * n) return;
  const std::vector<double> of_positions = subtract_means(positions, n);
  const std::vector<double> of_gradients = subtract_means(gradients, n);
  const std::size_t count = positions.size() / n;
  for (std::size_t i = 0; i < n; ++i) {
    centre[i] = of_positions[i];
    const double spread = std::sqrt(of_positions[n + i] / static_cast<double>(count));
    const double scale = std::fmin(std::pow(of_positions[n + i] / of_gradients[n + i], 0.25), 10 * spread);
    if (scale > 0) factor[i] = std::clamp(scale, factor[i] / most_change, factor[i] * most_change);
  }
  for (std::size_t k = 0; k < positions.size(); ++k) {
    positions[k] /= factor[k % n];
    gradients[k] *= factor[k % n];
  }
  const auto found = geometric_mean_in_span(positions, gradients, n, kRidge);
  const auto departure = [&](std::size_t k) { return std::fmax(std::abs(std::log(found.second[k])), 0); };
  std::vector<std::size_t> order(found.second.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return departure(a) > departure(b); });
  std::fill(stretches.begin(), stretches.end(), 0);
  for (std::size_t k = 0; k < std::min(order.size(), stretches.size() - 1) && departure(order[k]) > std::log(kCutoff);
       ++k) {
    std::copy_n(&found.first[order[k] * n], n, &directions[k * n]);
    stretches[k] = std::clamp(std::sqrt(found.second[order[k]]), 1e-4, 1e4);
  }
}

}  // namespace lockstep
