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
  double total = 0;
  double product = 1;
  const auto factor = [&](std::size_t k) { return k < excesses.size() ? 1 - theta * excesses[k] : 1; };
  for (std::size_t k = 0; k < excesses.size(); k += 4) {
    product *= (factor(k) * factor(k + 1)) * (factor(k + 2) * factor(k + 3));
    if (product < 1e-100 || product > 1e100) total += std::log(std::exchange(product, 1));
  }
  return (total + std::log(product)) / static_cast<double>(excesses.size());
}

/// `excesses` are in ascending order.
double fit_shape(const std::vector<double>& excesses) {
  const auto size = static_cast<double>(excesses.size());
  const double quartile = excesses[static_cast<std::size_t>(std::lround(size / 4)) - 1];
  if (!(quartile > excesses[0])) return kUnknown;
  const int points = 30 + static_cast<int>(std::sqrt(size));
  std::vector<double> thetas;
  std::vector<double> log_likelihoods;
  for (int j = 1; j <= points; ++j) {
    const double theta =
        thetas.emplace_back(1 / excesses.back() + (1 - std::sqrt(points / (j - 0.5))) / (3 * quartile));
    const double kappa = mean_log(excesses, theta);
    const double log_likelihood = size * (std::log(-theta / kappa) - kappa - 1);
    log_likelihoods.push_back(std::isnan(log_likelihood) ? -INFINITY : log_likelihood);
  }
  const double best = *std::max_element(log_likelihoods.begin(), log_likelihoods.end());
  double weights = 0;
  double theta = 0;
  for (int j = 0; j < points; ++j) {
    weights += std::exp(log_likelihoods[j] - best);
    theta += std::exp(log_likelihoods[j] - best) * thetas[j];
  }
  return (size * mean_log(excesses, theta / weights) + 5) / (size + 10);
}

/// The `count` values that come first in `order`, and the next, in that order. A subsample says where to cut, so that
/// most values are only looked at once.
template <class Order>
std::vector<double> outermost(const std::vector<double>& values, std::size_t count, Order order) {
  if (std::is_sorted(values.begin(), values.end())) {
    const auto size = static_cast<long>(count) + 1;
    return order(0, 1) ? std::vector(values.begin(), values.begin() + size)
                       : std::vector(values.rbegin(), values.rbegin() + size);
  }
  std::vector<double> kept;
  const std::size_t stride = (count / 64) | 1;
  for (std::size_t k = 0; k < values.size(); k += stride) kept.push_back(values[k]);
  const auto cut = kept.begin() + static_cast<long>(std::min(2 * count / stride, kept.size() - 1));
  std::nth_element(kept.begin(), cut, kept.end(), order);
  const double limit = *cut;
  kept.clear();
  std::copy_if(values.begin(), values.end(), std::back_inserter(kept),
               [&](double value) { return !order(limit, value); });
  if (kept.size() <= count) kept = values;
  std::nth_element(kept.begin(), kept.begin() + static_cast<long>(count), kept.end(), order);
  kept.resize(count + 1);
  std::sort(kept.begin(), kept.end(), order);
  return kept;
}

}  // namespace

bool Tail::is_heavy(double risk) const {
  // A law that is bounded or merely skewed can have a large k, but then no few draws rule its variance.
  if (!(dominance > 0.1)) return false;
  const double error = normal_above(risk) / std::sqrt(size);
  // A sample that missed the farthest values has both too low a mean and too low a k. So an estimate above 1/2 needs
  // only to show that the tail is not light, and the less so from 0.7, where means fail.
  return k > 0.55 && k - 1.25 * error > (k > 0.7 ? 0.25 : 0.4);
}

Tail worse_tail(const std::vector<double>& values, double efficiency) {
  const auto draws = static_cast<double>(values.size());
  const auto count = static_cast<std::size_t>(std::min(3 * std::sqrt(draws / efficiency), draws / 5));
  Tail worse;
  if (count < 5) return worse;
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / draws;
  const auto add_square = [mean](double total, double value) { return total + (value - mean) * (value - mean); };
  const double squares = std::accumulate(values.begin(), values.end(), 0.0, add_square);
  for (const std::vector<double>& tail :
       {outermost(values, count, std::greater()), outermost(values, count, std::less())}) {
    std::vector<double> excesses;
    for (std::size_t k = count; k-- > 0;) excesses.push_back(std::abs(tail[k] - tail[count]));
    const auto farthest = static_cast<long>(std::min(10 / efficiency, static_cast<double>(count)));
    worse.dominance += std::accumulate(tail.begin(), tail.begin() + farthest, 0.0, add_square) / squares;
    worse.k = std::fmax(worse.k, fit_shape(excesses));
  }
  worse.size = static_cast<double>(count) * efficiency;
  return worse;
}

}  // namespace lockstep
