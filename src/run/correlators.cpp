#include "run/correlators.hpp"

#include "base/bytes.hpp"
#include "base/error.hpp"

namespace lockstep {
namespace {

u32 group_size(u32 chains, u64 group) { return static_cast<u32>(std::min<u64>(chains - group * kBlock, kBlock)); }

std::vector<Correlator> make_correlators(u32 series, u32 chains, u32 levels) {
  std::vector<Correlator> correlators;
  for (u64 index = 0; index < series * blocks_of(chains); ++index)
    correlators.emplace_back(group_size(chains, index % blocks_of(chains)), levels);
  return correlators;
}

/// Gives each correlator `count` rows, of which `value(row, series, chain)` makes each number, in order of row.
template <class Value>
void push(ThreadPool& pool, std::vector<Correlator>& correlators, u32 chains, u64 count, Value value) {
  pool.for_each(correlators.size(), [&](u64 index, int /*worker*/) {
    constexpr u64 kRows = 32;
    alignas(64) double rows[kRows * kBlock];
    const u64 group = index % blocks_of(chains);
    const u64 series = index / blocks_of(chains);
    const u64 size = group_size(chains, group);
    for (u64 done = 0; done < count; done += kRows) {
      const u64 made = std::min(kRows, count - done);
      for (u64 row = 0; row < made; ++row)
        for (u64 k = 0; k < size; ++k) rows[row * kBlock + k] = value(done + row, series, group * kBlock + k);
      correlators[index].push(rows, kBlock, made, 0);
    }
  });
}

}  // namespace

Correlators::Correlators(Ensemble& ensemble, const Budget& budget, u64 /*steps*/)
    : ensemble_(ensemble),
      kernel_(ensemble.kernel()),
      budget_(budget),
      fine_(make_correlators(budget.tracked, budget.watched, Budget::kFineLevels)),
      coarse_(make_correlators(budget.tracked, budget.batched, 64)),
      batch_starts_(u64{budget.tracked} * budget.batched) {}

void Correlators::queue(const Recording& recording, u32 steps, u32 batches, const std::vector<double>& shifts) {
  const u64 watched = budget_.watched;
  const u64 batched = budget_.batched;
  ensemble_.read({recording.trace, 0, steps * kernel_.channels, watched}, Audience::kLeader,
                 [=, this](const std::string& bytes) {
                   const std::vector<double> trace = unpack_reals(bytes, kernel_.precision);
                   push(ensemble_.pool(), fine_, budget_.watched, steps, [&](u64 step, u64 series, u64 chain) {
                     const double* values = &trace[step * kernel_.channels * watched + chain];
                     if (series < kernel_.measured) return values[series * watched] - shifts[series];
                     return *values == static_cast<double>(series - kernel_.measured) ? 1.0 : 0.0;
                   });
                 });
  ensemble_.read({recording.batches, 0, batches * kernel_.series(), batched}, Audience::kLeader,
                 [=, this](const std::string& bytes) {
                   push(ensemble_.pool(), coarse_, budget_.batched, batches, [&](u64 batch, u64 series, u64 chain) {
                     const double sum = view_as<double>(bytes)[(batch * kernel_.series() + series) * batched + chain];
                     return (sum - std::exchange(batch_starts_[series * batched + chain], sum)) / kBatchSteps;
                   });
                 });
}

std::vector<std::vector<LevelSums>> Correlators::levels(u64 /*done*/) {
  ensemble_.wait();
  std::vector<std::vector<LevelSums>> sums(budget_.tracked);
  for (u64 k = 0; k < fine_.size(); ++k) fine_[k].add_to(sums[k / blocks_of(budget_.watched)], 0);
  for (u64 k = 0; k < coarse_.size(); ++k) coarse_[k].add_to(sums[k / blocks_of(budget_.batched)], Budget::kFineLevels);
  return sums;
}

void Correlators::serialize(Archive& archive, u64 /*done*/) {
  archive.fixed("recorder.last_marks", batch_starts_);
  for (std::size_t i = 0; i < fine_.size(); ++i) fine_[i].serialize(archive, fmt::format("recorder.fine.{}", i));
  for (std::size_t i = 0; i < coarse_.size(); ++i) coarse_[i].serialize(archive, fmt::format("recorder.coarse.{}", i));
}

}  // namespace lockstep
