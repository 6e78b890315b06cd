#include "run/correlators.hpp"

#include <bit>
#include <cmath>

#include "base/bytes.hpp"
#include "run/stage.hpp"

namespace lockstep {

u32 Correlators::Cascade::levels_after(u64 done) const {
  return std::min<u32>(std::bit_width(done >> first_level), levels);
}

Correlators::Correlators(Ensemble& ensemble, const Budget& budget, u64 steps)
    : ensemble_(ensemble),
      tracked_(budget.tracked),
      cascades_{
          {{"steps", budget.watched, 0, Budget::kFineLevels}, {"batches", budget.batched, Budget::kFineLevels, 64}}},
      batch_starts_(ensemble.allocate(CellType::kF64, budget.tracked, budget.batched)) {
  for (Cascade& each : cascades_) {
    each.levels = each.levels_after(steps);
    each.history = ensemble.allocate(CellType::kF64, each.levels * tracked_ * kLags, each.chains);
    each.totals = ensemble.allocate(CellType::kF64, each.levels * tracked_ * Correlate::kTotals, each.chains);
  }
}

void Correlators::queue(const Recording& recording, u64 done, u32 steps) {
  for (const Cascade& each : cascades_) {
    const bool batches = each.first_level > 0;
    const u64 seen = done >> each.first_level;
    const auto count = static_cast<u32>(((done + steps) >> each.first_level) - seen);
    if (count == 0) continue;
    ensemble_.launch(Correlate{each.history.grid, each.totals.grid, tracked_, each.levels, seen, count,
                               batches ? recording.batches : recording.trace,
                               batches ? ensemble_.kernel().series() : recording.channels, recording.measured,
                               recording.shift, batches ? batch_starts_.grid : Grid{}},
                     each.chains);
  }
}

void Correlators::queue_levels(u64 done, std::vector<std::vector<LevelSums>>& levels) {
  levels.resize(tracked_);
  for (const Cascade& each : cascades_) {
    if (each.levels == 0) continue;
    const Reduction totals{.kind = Reduction::Kind::kTotals, .parts = each.totals.grid.rows, .grid = each.totals.grid};
    ensemble_.reduce(totals, each.chains, Audience::kLeader, [&, done](const std::string& bytes) {
      const double* next = view_as<double>(bytes).data();
      for (u32 level = each.first_level; level < each.first_level + each.levels; ++level) {
        for (u32 series = 0; series < tracked_; ++series, next += Correlate::kTotals) {
          LevelSums& sums = levels[series].emplace_back(LevelSums{std::ldexp(1, static_cast<int>(level)),
                                                                  static_cast<double>(done >> level), 1.0 * each.chains,
                                                                  next[kLags], next[kLags + 1]});
          std::copy_n(next, kLags, sums.differences.begin());
        }
      }
    });
  }
}

void Correlators::serialize(Archive& archive, u64 done) {
  for (const Cascade& each : cascades_) {
    const std::string key = std::string("correlator.") + each.name;
    const u32 rows = each.levels_after(done) * tracked_;
    serialize_slice(archive, key + ".history", ensemble_, {each.history.grid, 0, rows * kLags, each.chains});
    serialize_slice(archive, key + ".totals", ensemble_, {each.totals.grid, 0, rows * Correlate::kTotals, each.chains});
  }
  serialize_slice(archive, "correlator.batch_starts", ensemble_,
                  {batch_starts_.grid, 0, tracked_, cascades_[1].chains});
}

}  // namespace lockstep
