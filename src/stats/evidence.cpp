#include "stats/evidence.hpp"

#include <algorithm>
#include <cmath>

#include "stats/basic.hpp"

namespace lockstep {

Estimate jackknife(const std::string& name, const std::vector<double>& sums, std::size_t width,
                   const std::function<double(const std::vector<double>& totals)>& figure) {
  std::vector<double> totals(width);
  for (std::size_t k = 0; k < sums.size(); ++k) totals[k % width] += sums[k];
  Spread left_out;
  std::vector<double> rest(width);
  for (const double* own = sums.data(); own < sums.data() + sums.size(); own += width) {
    std::transform(totals.begin(), totals.end(), own, rest.begin(), std::minus());
    left_out.add(figure(rest));
  }
  return {name, figure(totals), (left_out.count() - 1) * left_out.standard_error()};
}

void allow_for_families(const std::vector<std::size_t>& families, Summary& summary) {
  enum Sum : std::size_t { kChains, kDeviations, kSums };
  const auto mean_deviation = [](const std::vector<double>& totals) { return totals[kDeviations] / totals[kChains]; };
  const std::size_t family_count = *std::max_element(families.begin(), families.end()) + 1;
  for (Observable& each : summary.observables) {
    if (!(each.sd > 0)) continue;
    std::vector<double> sums(kSums * family_count);
    for (std::size_t chain = 0; chain < families.size(); ++chain) {
      if (!std::isfinite(each.time_averages[chain])) continue;
      double* of_family = &sums[kSums * families[chain]];
      of_family[kChains] += 1;
      of_family[kDeviations] += each.time_averages[chain] - each.mean;
    }
    each.mcse = jackknife("", sums, kSums, mean_deviation).se;
    each.ess = std::pow(each.sd / each.mcse, 2);
  }
}

}  // namespace lockstep
