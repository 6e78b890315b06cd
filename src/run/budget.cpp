#include "run/budget.hpp"

#include <algorithm>
#include <bit>

#include "stats/record.hpp"

namespace lockstep {
namespace {

constexpr u32 kMostTrackedStates = 256;
/// With fewer draws than this in the sample, histograms give the quantiles.
constexpr u32 kLongSample = 1 << 15;
/// Of the draws in each doubling of the run, histograms take so many. All together are then worth three times that.
constexpr u64 kCountedPerOctave = 1 << 14;

/// The power of two that shares out `values`, when `each` are needed at a time.
u32 within(u64 values, u64 each, u64 least, u64 most) {
  return static_cast<u32>(std::clamp(std::bit_floor(values / std::max<u64>(each, 1)), least, most));
}

u32 at_most(u64 chains, u32 count) { return static_cast<u32>(std::min<u64>(chains, count)); }

}  // namespace

Budget::Budget(const Kernel& kernel, u64 chains, bool pilot)
    : tracked(std::min(kernel.categories > kMostTrackedStates ? kernel.measured : kernel.series(), kernel.tracked)),
      watched(at_most(chains, within(kernel.categories > 0 ? 1 << 12 : 1 << 15, tracked, 16, 256))),
      batched(at_most(chains, within(1 << 16, kernel.series(), 16, 4096))),
      per_octave(within(1 << 15, kernel.series(), pilot ? 1 : 8, 512)),
      last_chains(at_most(chains, within(1 << 20, kernel.measured, 64, 4096))),
      sample(pilot ? 1 : within(1 << 22, kernel.measured, 1 << 10, 1 << 18)),
      first_chain(pilot ? 1 : within(1 << 18, kernel.measured, 64, 1 << 14)),
      counted(pilot || sample >= kLongSample ? 0 : at_most(chains, within(chains, 4, 256, 4096))) {}

u64 Budget::spacing(u64 step) const { return std::bit_floor(std::max<u64>(step / per_octave, 1)); }

u64 Budget::counted_weight(u64 step) const {
  const u64 stretch = std::bit_floor(std::max<u64>(step / std::bit_floor(kCountedPerOctave / counted), 1));
  // One step of each stretch, at a place that varies, so that no parity of step is favoured.
  const u64 chosen = std::rotl(step / stretch * kGolden, std::countr_zero(stretch)) % stretch;
  return step % stretch == chosen ? stretch : 0;
}

MeasurementBytes measurement_bytes(const Kernel& kernel, u64 chains, u64 steps, u32 draw_chains) {
  const Budget budget(kernel, chains);
  const auto octaves = static_cast<double>(std::bit_width(steps));
  const double moments = (1.0 * kernel.series() + kernel.measured) * static_cast<double>(chains);
  const double recorded = std::min(static_cast<double>(steps), budget.per_octave * octaves);
  const double correlated = Budget::kFineLevels * budget.watched + octaves * budget.batched;
  const double measured = kernel.measured;
  const double traced = std::max({budget.watched, budget.counted, draw_chains});
  const double curves = recorded * (3.0 * kernel.series() + 2.0 * Record::kPaths * budget.tracked);
  const double sampled = std::min<double>(budget.sample, static_cast<double>(chains) * static_cast<double>(steps));
  const double histograms = budget.counted > 0 ? QuantileCounts::kBytes * measured : 0;
  constexpr double kTextOfObservable = 6000;  // Its figures as a JSON tree, and then as text.

  // The moments are kept at three steps, and the values of a launch pass through the host in a few copies.
  const double record = 3 * moments + curves + correlated * budget.tracked * (2 * kLags + 2) + 2 * sampled * measured +
                        8 * traced * kernel.channels;
  // The record is copied, so that the run can go on, and each observable gets its curves and its chains' values.
  const double summary =
      5.5 * moments + 2 * curves + sampled * measured + 2.0 * (budget.last_chains + budget.first_chain) * measured;
  return {sizeof(double) * record + histograms, sizeof(double) * summary + kTextOfObservable * kernel.series()};
}

}  // namespace lockstep
