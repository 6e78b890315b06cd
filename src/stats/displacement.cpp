#include "stats/displacement.hpp"

#include <cmath>

#include "stats/basic.hpp"

namespace lockstep {
namespace {

/// With u a chain's value over the mean, it is E u^2 - 1. Its influence function is u^2 - 2 u E u^2, but for a
/// constant.
Displacement::Figure relative_variance(const std::vector<double>& values, const Spread& spread) {
  const double relative = spread.variance() / (spread.mean() * spread.mean());
  Spread influence;
  for (const double value : values) {
    const double scaled = value / spread.mean();
    influence.add(scaled * (scaled - 2 * (1 + relative)));
  }
  return {relative, influence.standard_error()};
}

}  // namespace

Displacement::AtLag describe_lag(double lag, std::span<const double> from_start, std::span<const double> all_windows,
                                 double windows) {
  Spread ensemble;
  std::vector<double> time_averages;
  for (std::size_t chain = 0; chain < from_start.size(); ++chain) {
    if (!std::isfinite(all_windows[chain])) continue;
    ensemble.add(from_start[chain]);
    time_averages.push_back(all_windows[chain] / windows);
  }
  const Spread along_chains = spread_of(time_averages);
  return {.lag = lag,
          .ensemble = {ensemble.mean(), ensemble.standard_error()},
          .time_averaged = {along_chains.mean(), along_chains.standard_error()},
          .ergodicity_breaking = relative_variance(time_averages, along_chains)};
}

}  // namespace lockstep
