#include "samplers/rescue.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "stats/basic.hpp"

namespace lockstep {
namespace {

/// Chains whose log densities are alike.
struct Band {
  std::vector<u64> chains;
  Spread log_density;
  double log_volume = 0;  ///< Relative to the top band's, and never taken to be less.
};

double variance_among(const std::vector<double>& values, const std::vector<u64>& chains) {
  Spread spread;
  for (const u64 chain : chains) spread.add(values[chain]);
  return spread.variance();
}

}  // namespace

Rescue find_stragglers(const std::vector<double>& log_densities, const std::vector<double>& earlier, bool patient,
                       int dim, const std::function<std::vector<double>(int)>& coordinate) {
  std::vector<double> finite = finite_only(log_densities);
  if (finite.empty()) return {};
  const double top = quantile(finite, 0.98);
  const double width = 4 + 3 * std::sqrt(dim / 2.0);  // The log density of a Gaussian varies by sqrt(dim / 2).
  std::map<double, Band> bands;
  for (u64 chain = 0; chain < log_densities.size(); ++chain) {
    const double depth = std::isfinite(log_densities[chain]) ? std::max(top - log_densities[chain], 0.0) : INFINITY;
    Band& band = bands[std::floor(depth / width)];
    band.chains.push_back(chain);
    band.log_density.add(log_densities[chain]);
  }
  const auto was_low = [&](u64 chain) { return !(earlier[chain] > top - width); };
  const auto holds_suspect = [&](const auto& entry) {
    return std::any_of(entry.second.chains.begin(), entry.second.chains.end(), was_low);
  };
  if (std::none_of(std::next(bands.begin()), bands.end(), holds_suspect)) return {};

  const Band& best = bands.begin()->second;
  for (int k = 0; k < dim; ++k) {
    const std::vector<double> values = coordinate(k);
    const double usual = variance_among(values, best.chains);
    for (auto& [level, band] : bands) {
      const double ratio = variance_among(values, band.chains) / usual;
      if (ratio > 1) band.log_volume += std::log(ratio) / 2;
    }
  }
  Rescue rescue{{}, best.chains};
  for (const auto& [level, band] : bands) {
    if (band.log_density.mean() + band.log_volume - best.log_density.mean() > std::log(1e-4)) continue;
    for (const u64 chain : band.chains) {
      const bool catching_up = patient && log_densities[chain] - earlier[chain] > (top - log_densities[chain]) / 2;
      if (was_low(chain) && !catching_up) rescue.stragglers.push_back(chain);
    }
  }
  return rescue;
}

}  // namespace lockstep
