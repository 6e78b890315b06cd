#include "stats/tails.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "stats/basic.hpp"

namespace lockstep {
namespace {

/// The mean of log(1 - theta y). Factors are multiplied for as long as that is safe, since a logarithm costs ten of
/// them.
double mean_log(const std::vector<double>& excesses, double theta) {
  constexpr double kSmallestSafe = 1e-100;
  constexpr double kLargestSafe = 1e100;
  double total = 0;
  double product = 1;
  const auto factor = [&](std::size_t k) { return k < excesses.size() ? 1 - theta * excesses[k] : 1; };
  for (std::size_t k = 0; k < excesses.size(); k += 4) {
    product *= (factor(k) * factor(k + 1)) * (factor(k + 2) * factor(k + 3));
    if (product < kSmallestSafe || product > kLargestSafe) {
      total += std::log(product);
      product = 1;
    }
  }
  return (total + std::log(product)) / static_cast<double>(excesses.size());
}

/// Zhang and Stephens's estimate of the shape: the mean of theta over a grid, weighted by its profile likelihood.
/// `excesses` are in ascending order.
double fit_shape(const std::vector<double>& excesses) {
  constexpr int kLeastGridPoints = 30;
  // The prior of Vehtari and others is worth so many draws of this shape.
  constexpr double kPriorDraws = 10;
  constexpr double kPriorShape = 0.5;
  const auto size = static_cast<double>(excesses.size());
  const double quartile = excesses[static_cast<std::size_t>(std::lround(size / 4)) - 1];
  if (!(quartile > excesses[0])) return kUnknown;

  const int points = kLeastGridPoints + static_cast<int>(std::sqrt(size));
  std::vector<double> thetas;
  std::vector<double> log_likelihoods;
  for (int j = 1; j <= points; ++j) {
    const double theta = 1 / excesses.back() + (1 - std::sqrt(points / (j - 0.5))) / (3 * quartile);
    const double kappa = mean_log(excesses, theta);
    const double log_likelihood = size * (std::log(-theta / kappa) - kappa - 1);
    thetas.push_back(theta);
    log_likelihoods.push_back(std::isnan(log_likelihood) ? -INFINITY : log_likelihood);
  }

  const double best = *std::max_element(log_likelihoods.begin(), log_likelihoods.end());
  double total_weight = 0;
  double weighted_thetas = 0;
  for (int j = 0; j < points; ++j) {
    const double weight = std::exp(log_likelihoods[j] - best);
    total_weight += weight;
    weighted_thetas += weight * thetas[j];
  }
  const double shape = mean_log(excesses, weighted_thetas / total_weight);
  return (size * shape + kPriorDraws * kPriorShape) / (size + kPriorDraws);
}

/// A value that about twice `count` of the others come before in `order`, going by a subsample.
template <class Order>
double rough_cut(const std::vector<double>& values, std::size_t count, Order order) {
  constexpr std::size_t kSubsampledInTail = 64;  // Twice as many then nearly always reach past the tail.
  const std::size_t stride = (count / kSubsampledInTail) | 1;
  std::vector<double> some;
  for (std::size_t k = 0; k < values.size(); k += stride) some.push_back(values[k]);
  const auto cut = some.begin() + static_cast<long>(std::min(2 * count / stride, some.size() - 1));
  std::nth_element(some.begin(), cut, some.end(), order);
  return *cut;
}

/// The `count` values that come first in `order`, and the next, in that order. Most values are looked at only once.
template <class Order>
std::vector<double> outermost(const std::vector<double>& values, std::size_t count, Order order) {
  if (std::is_sorted(values.begin(), values.end())) {
    const auto size = static_cast<long>(count) + 1;
    const bool ascends = order(0, 1);
    if (ascends) return std::vector(values.begin(), values.begin() + size);
    return std::vector(values.rbegin(), values.rbegin() + size);
  }
  const double cut = rough_cut(values, count, order);
  std::vector<double> kept;
  for (const double value : values)
    if (!order(cut, value)) kept.push_back(value);
  if (kept.size() <= count) kept = values;
  std::nth_element(kept.begin(), kept.begin() + static_cast<long>(count), kept.end(), order);
  kept.resize(count + 1);
  std::sort(kept.begin(), kept.end(), order);
  return kept;
}

}  // namespace

bool Tail::is_heavy(double risk) const {
  // A law that is bounded or merely skewed can have a large k, but then no few draws rule its variance.
  constexpr double kLeastDominance = 0.1;
  constexpr double kNoVariance = 0.55;    // Just over 1/2, where the variance ends.
  constexpr double kNoUsableMean = 0.7;   // Vehtari and others find that no feasible sample then gives the mean.
  constexpr double kErrorOfShape = 1.25;  // The estimate's sd is (1 + k) / sqrt(size), here for a light tail.
  // A sample that missed the farthest values has both too low a mean and too low a k. So the estimate need only show
  // that the true shape is above these, and the lower one will do where means fail.
  constexpr double kNotLight = 0.4;
  constexpr double kNotVeryLight = 0.25;
  if (!(dominance > kLeastDominance && k > kNoVariance)) return false;
  const double lower_bound = k - kErrorOfShape * (normal_above(risk) / std::sqrt(size));
  return lower_bound > (k > kNoUsableMean ? kNotVeryLight : kNotLight);
}

Tail worse_tail(const std::vector<double>& values, double efficiency) {
  constexpr std::size_t kShortestTail = 5;
  constexpr double kFarthestDraws = 10;
  const auto draws = static_cast<double>(values.size());
  // The length of a tail, as Vehtari and others choose it.
  const auto count = static_cast<std::size_t>(std::min(3 * std::sqrt(draws / efficiency), draws / 5));
  if (count < kShortestTail) return {};

  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / draws;
  const auto add_square = [mean](double total, double value) { return total + (value - mean) * (value - mean); };
  const double squares = std::accumulate(values.begin(), values.end(), 0.0, add_square);
  const auto farthest = static_cast<long>(std::min(kFarthestDraws / efficiency, static_cast<double>(count)));
  const std::vector<double> upper = outermost(values, count, std::greater());
  const std::vector<double> lower = outermost(values, count, std::less());

  Tail worse;
  worse.size = static_cast<double>(count) * efficiency;
  for (const std::vector<double>& tail : {upper, lower}) {
    std::vector<double> excesses;
    for (std::size_t k = count; k-- > 0;) excesses.push_back(std::abs(tail[k] - tail[count]));
    worse.dominance += std::accumulate(tail.begin(), tail.begin() + farthest, 0.0, add_square) / squares;
    worse.k = std::fmax(worse.k, fit_shape(excesses));
  }
  return worse;
}

}  // namespace lockstep
