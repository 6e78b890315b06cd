#include "run/memory.hpp"

#include <algorithm>
#include <bit>

#include "backend/mpi/ranks.hpp"
#include "base/error.hpp"
#include "base/resources.hpp"
#include "base/text.hpp"
#include "run/stages/budget.hpp"
#include "stats/record.hpp"

namespace lockstep {
namespace {

/// How many numbers each part of a record holds.
struct RecordSize {
  double moments;  ///< At one step.
  double curves;
  double correlators;
  double sample;
  double trace;         ///< Of one step.
  double chain_values;  ///< At the last step, and along the first chain.
};

RecordSize size_of_record(const Kernel& kernel, const Budget& budget, u64 chains, const MemoryUse& use) {
  const auto steps = static_cast<double>(use.steps);
  const auto octaves = static_cast<double>(std::bit_width(use.steps));
  const double measured = kernel.measured;
  const double recorded_steps = std::min(steps, budget.per_octave * octaves);
  const double levels_of_chains = Budget::kFineLevels * budget.watched + octaves * budget.batched;
  const double traced = std::max({budget.watched, budget.counted, use.draw_chains});
  return {.moments = (kernel.series() + measured) * static_cast<double>(chains),
          .curves = recorded_steps * (3.0 * kernel.series() + 2.0 * Record::kPaths * budget.tracked),
          .correlators = levels_of_chains * budget.tracked * (kLags + Correlate::kTotals),
          .sample = std::min<double>(budget.sample, static_cast<double>(chains) * steps) * measured,
          .trace = traced * kernel.channels,
          .chain_values = (budget.last_chains + budget.first_chain) * measured};
}

/// The moments are kept at three steps, the sample is in the engine and on the host, and a launch's values pass through
/// the host in a few copies.
double bytes_while_measuring(const Kernel& kernel, const Budget& budget, const RecordSize& size) {
  const double numbers = 3 * size.moments + size.curves + size.correlators + 2 * size.sample + 8 * size.trace;
  const double histograms = budget.counted > 0 ? 1.0 * QuantileCounts::kBytes * kernel.measured : 0;
  return sizeof(double) * numbers + histograms;
}

/// The record is copied, so that the run can go on, and each observable gets its curves and its chains' values.
double bytes_of_summary(const Kernel& kernel, const RecordSize& size) {
  constexpr double kTextOfObservable = 6000;  // Its figures as a JSON tree, and then as text.
  const double numbers = 5.5 * size.moments + 2 * size.curves + size.sample + 2 * size.chain_values;
  return sizeof(double) * numbers + kTextOfObservable * kernel.series();
}

}  // namespace

void require_memory(const Plan& plan, const Hardware& hardware, const MemoryUse& use) {
  constexpr double kBytesOfRegister = 64;
  const Kernel& kernel = plan.kernel;
  const u64 chains = plan.sizes.chains.measured;
  const Budget budget(kernel, chains);
  const RecordSize size = size_of_record(kernel, budget, chains, use);
  const double record = bytes_while_measuring(kernel, budget, size);

  const double all_chains = static_cast<double>(kernel.chain_bytes()) * static_cast<double>(chains);
  const double chains_here = hardware.gpu ? 0 : all_chains * ranks::local_count() / ranks::count();
  const double checkpoint = use.saves ? 2 * (all_chains + record) : 0;  // As arrays, and then as one file.
  const double stacks =
      kBytesOfRegister * static_cast<double>(kernel.footprint().cpu_values()) * hardware.threads * hardware.in_flight;
  // Every chain's channels come to the host for a snapshot or a passage, through a few copies.
  const double cross_section =
      has_cross_sections(plan) ? 4.0 * sizeof(double) * kernel.channels * static_cast<double>(chains) : 0;
  const double needed =
      record + cross_section + chains_here + std::max(bytes_of_summary(kernel, size), checkpoint) + stacks;
  if (needed > usable_memory())
    refuse("{} of {} need about {:.3g} GB of memory, and there is {:.3g} GB. Use fewer chains, or report fewer values.",
           counted(chains, "chain"), counted(plan.channels.summarised.names.size(), "observable"), needed / 1e9,
           usable_memory() / 1e9);
}

}  // namespace lockstep
