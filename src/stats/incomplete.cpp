#include "stats/incomplete.hpp"

#include <algorithm>
#include <cmath>

#include "stats/chains.hpp"

namespace lockstep {
namespace {

/// A chain's draws that did not fail, among its first `steps`.
double sound_draws(const Record& record, u32 marker, u64 steps, u64 chain) {
  const double failed = record.moments.at(steps).sums[marker * record.chains + chain];
  return static_cast<double>(steps) * (1 - record.shifts[marker]) - failed;
}

/// The mean is a ratio of two sums. With p the share of sound draws, its influence function is (x - mean) / p at those,
/// and 0 at the others.
void linearise(u32 channel, u32 marker, Record& record) {
  const Stretch whole(record, channel, 0, record.steps);
  double sum = 0;
  double sound = 0;
  double all = 0;
  for (u64 chain = 0; chain < record.chains; ++chain) {
    if (!whole.is_finite(chain)) continue;
    sum += whole.mean(chain) * whole.steps();
    sound += sound_draws(record, marker, record.steps, chain);
    all += whole.steps();
  }
  const double mean = sum / sound;
  const double share = sound / all;

  for (auto& [steps, moments] : record.moments) {
    const auto length = static_cast<double>(steps);
    for (u64 chain = 0; chain < record.chains; ++chain) {
      const double count = sound_draws(record, marker, steps, chain);
      double& own_sum = moments.sums[channel * record.chains + chain];
      double& own_squares = moments.squares[channel * record.chains + chain];
      const double deviations = (own_sum - count * mean) / share;
      const double squared_deviations = (own_squares - 2 * mean * own_sum + count * mean * mean) / share;
      own_sum = length * mean + deviations;
      own_squares = squared_deviations + 2 * mean * deviations + length * mean * mean;
    }
  }
  if (channel < record.levels.size()) record.levels[channel].clear();  // The correlator cannot skip a value.
}

void leave_out_of_last_step(const Stretch& whole, u32 channel, double survivors, Record& record) {
  std::array<double, 3> kept{};
  for (u64 chain = 0; chain < record.last_values.size() / record.measured; ++chain) {
    double& value = record.last_values[chain * record.measured + channel];
    if (!whole.is_finite(chain)) value = NAN;
    for (u32 power = 0; power < kept.size(); ++power)
      kept.at(power) += finite_power(value - record.shifts[channel], power);
  }
  // A chain that blew up stays out by itself. One whose value is finite again must be taken out.
  double* sums = &record.ensemble_sums[((record.recorded_steps.size() - 1) * record.measured + channel) * kept.size()];
  if (sums[0] != survivors) std::copy(kept.begin(), kept.end(), sums);
}

}  // namespace

Count leave_out_failed_draws(const Failures& failures, Record& record) {
  if (failures.fragile.empty()) return 0;
  Count failed = 0;
  for (u64 chain = 0; chain < record.chains; ++chain)
    failed += record.steps - static_cast<Count>(sound_draws(record, failures.marker, record.steps, chain));
  if (failed == 0) return 0;
  for (const u32 channel : failures.fragile) linearise(channel, failures.marker, record);
  return failed;
}

void leave_out_lost_chains(Record& record) {
  for (u32 channel = 0; channel < record.measured; ++channel) {
    const Stretch whole(record, channel, 0, record.steps);
    u64 survivors = 0;
    for (u64 chain = 0; chain < record.chains; ++chain) survivors += whole.is_finite(chain) ? 1 : 0;
    if (survivors == record.chains) continue;
    for (u64 item = 0; item < record.sample.size() / record.measured; ++item)
      if (!whole.is_finite(record.sampled_draws[item] % record.chains))
        record.sample[item * record.measured + channel] = NAN;
    leave_out_of_last_step(whole, channel, static_cast<double>(survivors), record);
  }
}

}  // namespace lockstep
