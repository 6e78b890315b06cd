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

constexpr std::size_t packs_for(std::size_t chains) { return (chains + kLanes - 1) / kLanes; }
constexpr std::size_t level_size(u32 chains) { return (kSums + kLags * packs_for(chains)) * kLanes; }

constexpr std::size_t kMostPacks = packs_for(Correlator::kMostChains);
constexpr std::size_t kBatch = 32;  ///< Rows that go through one level before the next, and stay in the nearest cache.
using Row = double[Correlator::kMostChains];

/// Gives a level `count` rows, of which the first is its number `seen`. Leaves at the start of `rows` the means of the
/// pairs that they complete, and returns how many. `Usual` promises full rows and a full ring, which saves much.
template <class Eight, bool Usual>
std::size_t push_rows(double* level, std::size_t own_packs, u64 seen, Row* rows, std::size_t count) {
  const std::size_t packs = Usual ? kMostPacks : own_packs;
  const auto ring = [=](u64 number) { return level + (kSums + number % kLags * packs) * kLanes; };
  Eight totals[kSums];
  for (std::size_t k = 0; k < kSums; ++k) totals[k] = Eight::load(level + k * kLanes);
  std::size_t pairs = 0;
  for (const Row* row = rows; row < rows + count; ++row, ++seen) {
    Eight values[kMostPacks];
    for (std::size_t k = 0; k < packs; ++k) values[k] = Eight::load(*row + k * kLanes);
#pragma GCC unroll 8
    for (u64 lag = 1; lag <= kLags; ++lag) {
      const double* earlier = ring(seen - lag);
      for (std::size_t k = 0; k < packs && (Usual || lag <= seen); ++k)
        totals[lag - 1] += (values[k] - Eight::load(earlier + k * kLanes)).squared();
    }
    for (std::size_t k = 0; k < packs; ++k) totals[kLags] += values[k];
    for (std::size_t k = 0; k < packs; ++k) totals[kLags + 1] += values[k].squared();
    for (std::size_t k = 0; k < packs; ++k) values[k].store(ring(seen) + k * kLanes);
    if (seen % 2 == 0) continue;
    for (std::size_t k = 0; k < packs; ++k)
      ((values[k] + Eight::load(ring(seen - 1) + k * kLanes)) * 0.5).store(rows[pairs] + k * kLanes);
    ++pairs;
  }
  for (std::size_t k = 0; k < kSums; ++k) totals[k].store(level + k * kLanes);
  return pairs;
}

/// Subtracts the shift, and pads each row with zeros to whole packs.
template <class Eight>
void stage(const double* values, std::size_t stride, std::size_t chains, double shift, Row* rows, std::size_t count) {
  const std::size_t whole = chains - chains % kLanes;
  for (Row* row = rows; row < rows + count; ++row, values += stride) {
    for (std::size_t k = 0; k < whole; k += kLanes) (Eight::load(values + k) - shift).store(*row + k);
    for (std::size_t k = whole; k < packs_for(chains) * kLanes; ++k) (*row)[k] = k < chains ? values[k] - shift : 0;
  }
}

}  // namespace

Correlator::Correlator(u32 chains, u32 most_levels) : chains_(chains), most_levels_(most_levels) {}

void Correlator::push(const double* values, std::size_t stride, std::size_t rows, double shift) {
  levels_.resize(std::min<std::size_t>(std::bit_width(seen_ + rows), most_levels_) * level_size(chains_));
  vectorised([&]<class Eight>() {
    const std::size_t packs = packs_for(chains_);
    for (std::size_t done = 0; done < rows; done += kBatch) {
      alignas(64) Row batch[kBatch];
      std::size_t count = std::min(kBatch, rows - done);
      stage<Eight>(values + done * stride, stride, chains_, shift, batch, count);
      for (u32 index = 0; index < most_levels_ && count > 0; ++index) {
        double* level = &levels_[index * level_size(chains_)];
        const u64 seen = (seen_ + done) >> index;
        count = packs == kMostPacks && seen >= kLags ? push_rows<Eight, true>(level, packs, seen, batch, count)
                                                     : push_rows<Eight, false>(level, packs, seen, batch, count);
      }
    }
  });
  seen_ += rows;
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

void Correlator::serialize(Archive& archive, const std::string& key) {
  archive(key + ".seen", seen_);
  levels_.resize(std::min<std::size_t>(std::bit_width(seen_), most_levels_) * level_size(chains_));
  archive.fixed(key, levels_);
}

}  // namespace lockstep
