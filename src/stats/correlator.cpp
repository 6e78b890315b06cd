#include "stats/correlator.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "base/vectorised.hpp"

namespace lockstep {
namespace {

// A level is `kSums` sums, each spread over eight lanes, and then a ring of its last `kLags` rows of values.
constexpr std::size_t kLanes = 8;
constexpr std::size_t kSums = kLags + 2;
using Pack = double __attribute__((vector_size(kLanes * sizeof(double)), aligned(sizeof(double))));

constexpr std::size_t packs_for(u32 chains) { return (chains + kLanes - 1) / kLanes; }
constexpr std::size_t level_size(u32 chains) { return (kSums + kLags * packs_for(chains)) * kLanes; }

/// Takes row number `seen` of a level, and leaves in `values` its mean with the row before.
void push_row(double* level, std::size_t packs, u64 seen, double* values) {
  auto* sums = reinterpret_cast<Pack*>(level);
  auto* row = reinterpret_cast<Pack*>(values);
  Pack* ring = sums + kSums;
  const Pack* earlier[kLags];
  for (u64 lag = 1; lag <= kLags; ++lag) earlier[lag - 1] = lag <= seen ? ring + (seen - lag) % kLags * packs : row;
  Pack totals[kSums];
  for (std::size_t k = 0; k < kSums; ++k) totals[k] = sums[k];
  for (std::size_t pack = 0; pack < packs; ++pack) {
    const Pack value = row[pack];
    for (std::size_t k = 0; k < kLags; ++k) totals[k] += (value - earlier[k][pack]) * (value - earlier[k][pack]);
    totals[kLags] += value;
    totals[kLags + 1] += value * value;
    row[pack] = (value + earlier[0][pack]) * 0.5;
    ring[seen % kLags * packs + pack] = value;
  }
  for (std::size_t k = 0; k < kSums; ++k) sums[k] = totals[k];
}

LOCKSTEP_VECTORISED void push_levels(double* levels, std::size_t count, u32 chains, u64 seen, const double* values,
                                     double shift) {
  alignas(64) double row[Correlator::kMostChains];
  std::fill_n(row + (packs_for(chains) - 1) * kLanes, kLanes, 0);
  for (u32 k = 0; k < chains; ++k) row[k] = values[k] - shift;
  for (std::size_t level = 0; level < count; ++level)
    push_row(levels + level * level_size(chains), packs_for(chains), seen >> level, row);
}

}  // namespace

Correlator::Correlator(u32 chains, u32 most_levels) : chains_(chains), most_levels_(most_levels) {}

void Correlator::push(const double* values, double shift) {
  const std::size_t reached = std::min<std::size_t>(std::countr_one(seen_) + 1, most_levels_);
  if (levels_.size() < reached * level_size(chains_)) levels_.resize(reached * level_size(chains_));
  push_levels(levels_.data(), reached, chains_, seen_++, values, shift);
}

void Correlator::add_to(std::vector<LevelSums>& levels, std::size_t first_level) const {
  const std::size_t size = level_size(chains_);
  for (std::size_t level = 0; level < levels_.size() / size; ++level) {
    levels.resize(std::max(levels.size(), first_level + level + 1));
    const auto total = [&](std::size_t k) {
      const double* lanes = &levels_[level * size + k * kLanes];
      return std::accumulate(lanes, lanes + kLanes, 0.0);
    };
    LevelSums& sums = levels[first_level + level];
    sums.block = std::ldexp(1, static_cast<int>(first_level + level));
    sums.length = static_cast<double>(seen_ >> level);
    sums.chains += chains_;
    for (std::size_t k = 0; k < kLags; ++k) sums.differences[k] += total(k);
    sums.sum += total(kLags);
    sums.squares += total(kLags + 1);
  }
}

void Correlator::exchange(Archive& archive, const std::string& key) {
  archive(key + ".seen", seen_);
  levels_.resize(std::min<std::size_t>(std::bit_width(seen_), most_levels_) * level_size(chains_));
  archive.fixed(key, levels_);
}

double Correlator::bytes(u32 chains, u32 levels) {
  return static_cast<double>(level_size(chains) * levels * sizeof(double));
}

}  // namespace lockstep
