#include "stats/basic.hpp"

#include <algorithm>
#include <boost/math/distributions/fisher_f.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

namespace lockstep {
namespace {

std::vector<double> every(const std::vector<double>& values, std::size_t stride) {
  std::vector<double> some((values.size() + stride - 1) / stride);
  for (std::size_t i = 0; i < some.size(); ++i) some[i] = values[i * stride];
  return some;
}

/// The spacing of the grid that the values lie on, or 0 if they seem to lie on none.
double grid_spacing(const std::vector<double>& values) {
  std::vector<double> some = every(values, values.size() / 2048 + 1);
  if (!std::is_sorted(some.begin(), some.end())) std::sort(some.begin(), some.end());
  const double range = some.back() - some.front();
  const auto whole = [](double value) { return value == std::round(value); };
  double spacing = range;
  std::size_t distinct = 1;
  for (std::size_t i = 1; i < some.size(); ++i) {
    if (some[i] - some[i - 1] <= 1e-6 * range) continue;
    spacing = std::min(spacing, some[i] - some[i - 1]);
    ++distinct;
  }
  const bool fits = std::all_of(some.begin(), some.end(), [&](double value) {
    return std::abs(std::remainder(value - some.front(), spacing)) < 0.05 * spacing;
  });
  if (range > 0 && fits && 2 * distinct < some.size()) return spacing;
  return std::all_of(some.begin(), some.end(), whole) ? 1 : 0;
}

/// A law's quantile takes as long as all the rest of a summary, and each observable asks for the same few.
template <class Find, class... Arguments>
double remembered(Find find, Arguments... arguments) {
  thread_local std::optional<std::tuple<Arguments...>> asked;
  thread_local double found = 0;
  if (asked != std::tuple(arguments...)) found = find(arguments...);
  asked.emplace(arguments...);
  return found;
}

}  // namespace

double Spread::standard_error() const { return std::sqrt(variance() / count_); }

Spread spread_of(const std::vector<double>& values) {
  Spread spread;
  for (const double value : values) spread.add(value);
  return spread;
}

std::vector<double> finite_only(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  return values;
}

double quantile(std::vector<double>& values, double probability) { return quantiles(values, {probability})[0]; }

std::vector<double> quantiles(std::vector<double>& values, const std::vector<double>& probabilities) {
  std::vector<double> found(probabilities.size(), kUnknown);
  const bool sorted = std::is_sorted(values.begin(), values.end());
  auto unsorted = values.begin();
  for (std::size_t k = 0; k < found.size() && !values.empty(); ++k) {
    const double place = probabilities[k] * static_cast<double>(values.size() - 1);
    const auto below = values.begin() + static_cast<long>(place);
    if (!sorted) std::nth_element(std::exchange(unsorted, below), below, values.end());
    found[k] = *below;
    if (place != std::floor(place))
      found[k] +=
          (place - std::floor(place)) * (*(sorted ? below + 1 : std::min_element(below + 1, values.end())) - *below);
  }
  return found;
}

Histogram choose_bins(const std::vector<double>& all, int bins) {
  constexpr std::size_t kEnough = 8192;
  std::vector<double> values = finite_only(every(all, (all.size() / kEnough) | 1));
  if (values.empty()) return {};
  const double spacing = grid_spacing(values);
  const std::vector<double> bulk = quantiles(values, {0.05, 0.95});
  const double spread = bulk[1] - bulk[0];
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  double low = *least;
  double high = *most;
  if (spread > 0) {  // Heavy tails would squeeze the bulk into one bin.
    low = std::max(low, bulk[0] - spread);
    high = std::min(high, bulk[1] + spread);
  }
  Histogram histogram{low, high > low ? (high - low) / bins * (1 + 1e-9) : 1, high == low, {}};
  if (spacing > 0) {
    const double points = std::max(1.0, std::round(histogram.width / spacing));
    histogram.discrete = points == 1;
    histogram.width = points * spacing;
    histogram.first = low + std::remainder(values[0] - low, spacing) - spacing / 2;
  } else if (high == low) {
    histogram.first -= 0.5;
  }
  const double count = (high - histogram.first) / histogram.width + 1;
  histogram.shares.resize(count < 4 * bins ? static_cast<std::size_t>(count) : 0);
  return histogram;
}

Histogram count_into(Histogram bins, const std::vector<double>& values) {
  const double per_width = 1 / bins.width;
  std::vector<unsigned> counts(bins.shares.size());
  for (const double value : values) {
    const double place = (value - bins.first) * per_width;
    if (place >= 0 && place < static_cast<double>(counts.size())) ++counts[static_cast<int>(place)];
  }
  for (std::size_t k = 0; k < counts.size(); ++k)
    bins.shares[k] = counts[k] / static_cast<double>(std::max<std::size_t>(values.size(), 1));
  return bins;
}

double normal_above(double tail) {
  using Fast = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  return std::sqrt(2.0) * boost::math::erfc_inv(2 * tail, Fast());
}

double student_above(double tail, double freedom) {
  return remembered([](double p, double n) { return quantile(complement(boost::math::students_t(n), p)); }, tail,
                    freedom);
}

double fisher_above(double tail, double numerator, double denominator) {
  return remembered([](double p, double m, double n) { return quantile(complement(boost::math::fisher_f(m, n), p)); },
                    tail, numerator, denominator);
}

}  // namespace lockstep
