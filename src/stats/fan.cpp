#include "stats/fan.hpp"

#include <algorithm>
#include <cmath>

#include "stats/basic.hpp"

namespace lockstep {

Observable::Fan find_fan(const Record& record, u32 series) {
  constexpr u64 kMostStretches = 100;
  constexpr u64 kFewestDraws = 200;  // Of a stretch, which leaves ten beyond each of the outer quantiles.
  const u64 draws = record.sampled_draws.size();
  const u64 stretches = std::min({kMostStretches, record.steps, draws / kFewestDraws});
  if (series >= record.measured || stretches < 2) return {};

  const u64 length = (record.steps + stretches - 1) / stretches;
  std::vector<std::vector<double>> values(stretches);
  for (u64 item = 0; item < draws; ++item) {
    const double value = record.sample[item * record.measured + series];
    if (std::isfinite(value)) values[record.sampled_draws[item] / record.chains / length].push_back(value);
  }

  Observable::Fan fan;
  for (u64 first = 0; first < record.steps; first += length) {
    const u64 last = std::min(first + length, record.steps);
    const std::vector<double> found = quantiles(values[first / length], {0.05, 0.25, 0.5, 0.75, 0.95});
    fan.steps.push_back(static_cast<double>(first + 1 + last) / 2);
    fan.q05.push_back(found[0]);
    fan.q25.push_back(found[1]);
    fan.q50.push_back(found[2]);
    fan.q75.push_back(found[3]);
    fan.q95.push_back(found[4]);
  }
  return fan;
}

}  // namespace lockstep
