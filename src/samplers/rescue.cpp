#include "samplers/rescue.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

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

void measure_volumes(const Look& look, std::map<double, Band>& bands) {
  for (int k = 0; k < look.dim; ++k) {
    const std::vector<double> values = look.coordinate(k);
    const double usual = variance_among(values, bands.begin()->second.chains);
    for (auto& [level, band] : bands) {
      const double ratio = variance_among(values, band.chains) / usual;
      if (ratio > 1) band.log_volume += std::log(ratio) / 2;
    }
  }
}

}  // namespace

Rescue find_stragglers(const Look& look) {
  const std::vector<double>& now = look.log_densities;
  std::vector<double> finite = finite_only(now);
  if (finite.empty()) return {};
  const double top = quantile(finite, 0.98);
  const double width = 4 + 3 * std::sqrt(look.dim / 2.0);  // The log density of a Gaussian varies by sqrt(dim / 2).
  std::map<double, Band> bands;
  bool suspected = false;
  const auto is_low = [&](u64 chain) { return !(now[chain] > top - width) && !(look.earlier[chain] > top - width); };
  const auto level_of = [&](double log_density) {
    return std::isfinite(log_density) ? std::floor(std::max(top - log_density, 0.0) / width) : INFINITY;
  };
  for (u64 chain = 0; chain < now.size(); ++chain) {
    Band& band = bands[level_of(now[chain])];
    band.chains.push_back(chain);
    band.log_density.add(now[chain]);
    suspected = suspected || is_low(chain);
  }
  if (!suspected) return {};
  measure_volumes(look, bands);

  std::vector<double> paces = look.paces;
  const double stuck_pace = 1e-4 * quantile(paces, 0.5);
  const Band& best = bands.begin()->second;
  Rescue rescue{{}, best.chains};
  std::vector<u64> stuck;
  std::set<double> weighty;
  for (const auto& [level, band] : bands) {
    const bool may_matter = band.log_density.mean() + band.log_volume - best.log_density.mean() > std::log(1e-4);
    // The band below a low mode holds that mode's own tail.
    const bool is_tail = level > 1 && weighty.contains(level - 1);
    if (may_matter) weighty.insert(level);
    for (const u64 chain : band.chains) {
      const bool catching_up = look.patient && now[chain] - look.earlier[chain] > (top - now[chain]) / 2;
      if (!is_low(chain) || catching_up) continue;
      if (!may_matter && !is_tail && !weighty.contains(level_of(look.earlier[chain])))
        rescue.stragglers.push_back(chain);
      if ((may_matter || is_tail) && !paces.empty() && look.paces[chain] < stuck_pace) stuck.push_back(chain);
    }
  }
  if (20 * stuck.size() < now.size()) rescue.stragglers.insert(rescue.stragglers.end(), stuck.begin(), stuck.end());
  return rescue;
}

}  // namespace lockstep
