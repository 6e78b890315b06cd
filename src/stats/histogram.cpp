#include "stats/histogram.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "stats/basic.hpp"

namespace lockstep {
namespace {

std::vector<double> every_nth(const std::vector<double>& values, std::size_t stride) {
  std::vector<double> some((values.size() + stride - 1) / stride);
  for (std::size_t k = 0; k < some.size(); ++k) some[k] = values[k * stride];
  return some;
}

/// The spacing of the grid that the values lie on, or 0 if they seem to lie on none.
double grid_spacing(const std::vector<double>& values) {
  constexpr std::size_t kEnoughValues = 2048;  // Far more than a plot has bins.
  constexpr double kSameValue = 1e-6;          // Of the range. Closer values differ by rounding in f32.
  constexpr double kOnGrid = 0.05;             // Of the spacing, for the rounding that builds up along the grid.
  std::vector<double> some = every_nth(values, values.size() / kEnoughValues + 1);
  if (!std::is_sorted(some.begin(), some.end())) std::sort(some.begin(), some.end());

  const double range = some.back() - some.front();
  double spacing = range;
  std::size_t distinct = 1;
  for (std::size_t k = 1; k < some.size(); ++k) {
    const double gap = some[k] - some[k - 1];
    if (gap <= kSameValue * range) continue;
    spacing = std::min(spacing, gap);
    ++distinct;
  }

  const auto is_on_grid = [&](double value) {
    return std::abs(std::remainder(value - some.front(), spacing)) < kOnGrid * spacing;
  };
  const bool mostly_repeat = 2 * distinct < some.size();
  if (range > 0 && mostly_repeat && std::all_of(some.begin(), some.end(), is_on_grid)) return spacing;
  const auto is_whole = [](double value) { return value == std::round(value); };
  return std::all_of(some.begin(), some.end(), is_whole) ? 1 : 0;
}

/// The range of the values, without the heavy tails that would squeeze the bulk into one bin. It reorders them.
std::pair<double, double> range_to_show(std::vector<double>& values) {
  const std::vector<double> bulk = quantiles(values, {0.05, 0.95});
  const double spread = bulk[1] - bulk[0];
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  if (!(spread > 0)) return {*least, *most};
  return {std::max(*least, bulk[0] - spread), std::min(*most, bulk[1] + spread)};
}

}  // namespace

Histogram choose_bins(const std::vector<double>& all, int bins) {
  constexpr std::size_t kEnoughValues = 8192;
  constexpr double kRoomForLargest = 1 + 1e-9;  // A bin does not hold its upper edge.
  constexpr int kMostTimesAsMany = 4;           // More bins than that mean that the range has overflowed.
  const std::size_t odd_stride = (all.size() / kEnoughValues) | 1;  // It favours no parity of step.
  std::vector<double> values = finite_only(every_nth(all, odd_stride));
  if (values.empty()) return {};
  const double spacing = grid_spacing(values);
  const auto [low, high] = range_to_show(values);

  Histogram histogram;
  histogram.first = low;
  histogram.discrete = high == low;
  if (high > low) histogram.width = (high - low) / bins * kRoomForLargest;
  if (spacing > 0) {
    const double points_in_bin = std::max(1.0, std::round(histogram.width / spacing));
    histogram.discrete = points_in_bin == 1;
    histogram.width = points_in_bin * spacing;
    histogram.first = low + std::remainder(values[0] - low, spacing) - spacing / 2;
  } else if (high == low) {
    histogram.first -= 0.5;
  }
  const double count = (high - histogram.first) / histogram.width + 1;
  if (count < kMostTimesAsMany * bins) histogram.shares.resize(static_cast<std::size_t>(count));
  return histogram;
}

Histogram count_into(Histogram bins, const std::vector<double>& values) {
  const double per_width = 1 / bins.width;
  std::vector<unsigned> counts(bins.shares.size());
  for (const double value : values) {
    const double place = (value - bins.first) * per_width;
    if (place >= 0 && place < static_cast<double>(counts.size())) ++counts[static_cast<int>(place)];
  }
  const auto total = static_cast<double>(std::max<std::size_t>(values.size(), 1));
  for (std::size_t bin = 0; bin < counts.size(); ++bin) bins.shares[bin] = counts[bin] / total;
  return bins;
}

}  // namespace lockstep
