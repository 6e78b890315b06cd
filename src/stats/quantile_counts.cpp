#include "stats/quantile_counts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "stats/sorted_columns.hpp"

namespace lockstep {

void QuantileCounts::choose_edges(u64 channel, const std::vector<double>& first) {
  if (first.empty()) return;
  double* edges = &edges_[channel * kBins];
  for (u64 bin = 0; bin + 1 < kBins; ++bin) edges[bin] = first[(bin + 1) * first.size() / kBins];
  // A value that is common enough to be two edges gets a bin to itself.
  for (u64 bin = 0; bin + 2 < kBins; ++bin) {
    const bool begins_a_tie =
        edges[bin] == edges[bin + 1] && (bin == 0 || edges[bin - 1] < std::nextafter(edges[bin], -INFINITY));
    if (begins_a_tie) edges[bin] = std::nextafter(edges[bin], -INFINITY);
  }
}

/// A binary search in arithmetic, since its branches could not be predicted. Each level waits for the one before, so
/// several searches go level by level together.
template <u64 Together>
void QuantileCounts::count_together(u64 channel, const double* values, u64 weight) {
  const double* edges = &edges_[channel * kBins];
  std::array<u64, Together> bins{};
#pragma GCC unroll 8
  for (u64 half = kBins / 2; half > 0; half /= 2) {
#pragma GCC unroll 8
    for (u64 k = 0; k < Together; ++k) bins[k] += half * static_cast<u64>(edges[bins[k] + half - 1] < values[k]);
  }
  u64* counts = &counts_[channel * kBins];
#pragma GCC unroll 8
  for (u64 k = 0; k < Together; ++k) counts[bins[k]] += std::isfinite(values[k]) ? weight : 0;
}

void QuantileCounts::count(u64 channel, std::span<const double> values, u64 weight) {
  constexpr u64 kTogether = 8;
  u64 done = 0;
  for (; done + kTogether <= values.size(); done += kTogether)
    count_together<kTogether>(channel, &values[done], weight);
  for (; done < values.size(); ++done) count_together<1>(channel, &values[done], weight);
}

void QuantileCounts::add(std::span<const double> values, u64 chains, u64 channels_of_step, u64 weight,
                         ThreadPool& pool) {
  const u64 stride = channels_of_step * chains;
  u64 first = 0;
  for (; first < values.size() && !has_edges(); first += stride)
    add_early(values.subspan(first, channels_ * chains), pool);
  pool.for_each_in_runs(channels_, [&](u64 channel, int /*worker*/) {
    for (u64 step = first; step < values.size(); step += stride)
      count(channel, values.subspan(step + channel * chains, chains), weight);
  });
}

void QuantileCounts::add_early(std::span<const double> values, ThreadPool& pool) {
  const u64 chains = values.size() / channels_;
  const u64 waited = waiting_.size() / channels_;
  if (waited + chains < kFirstDraws) {
    waiting_.reserve(kFirstDraws * channels_);
    for (u64 chain = 0; chain < chains; ++chain)
      for (u64 channel = 0; channel < channels_; ++channel) waiting_.push_back(values[channel * chains + chain]);
    return;
  }

  edges_.resize(channels_ * kBins, INFINITY);
  counts_.resize(channels_ * kBins);
  pool.for_each_in_runs((channels_ + kSortedTogether - 1) / kSortedTogether, [&](u64 task, int /*worker*/) {
    const u64 first = task * kSortedTogether;
    const u64 end = std::min<u64>(first + kSortedTogether, channels_);
    std::vector<double> draws;
    for (u64 draw = 0; draw < waited + chains; ++draw)
      for (u64 channel = first; channel < end; ++channel)
        draws.push_back(draw < waited ? waiting_[draw * channels_ + channel]
                                      : values[channel * chains + draw - waited]);
    const std::vector<std::vector<double>> sorted = sorted_columns(draws, static_cast<u32>(end - first), 0);
    for (u64 channel = first; channel < end; ++channel) {
      choose_edges(channel, sorted[channel - first]);
      count(channel, sorted[channel - first], 1);
    }
  });
  waiting_ = std::vector<double>();
}

double QuantileCounts::quantile(u32 channel, double probability, const std::vector<double>& sample) const {
  constexpr double kWidestEvenShare = 0.05;  // Over more of the mass, the density is not near enough to constant.
  const u64* counts = &counts_[channel * kBins];
  const auto total = static_cast<double>(std::accumulate(counts, counts + kBins, u64{0}));
  double rank = probability * total;
  u64 bin = 0;
  for (; bin + 1 < kBins && rank >= static_cast<double>(counts[bin]); ++bin) rank -= static_cast<double>(counts[bin]);
  const double fraction = rank / static_cast<double>(counts[bin]);
  const double low = bin > 0 ? edges_[channel * kBins + bin - 1] : -INFINITY;
  const double high = edges_[channel * kBins + bin];

  std::vector<double> inside;
  for (const double value : sample)
    if (value > low && value <= high) inside.push_back(value);
  std::sort(inside.begin(), inside.end());
  const bool is_bounded = std::isfinite(high - low);
  const bool has_ties = std::adjacent_find(inside.begin(), inside.end()) != inside.end();
  const bool is_even = is_bounded && !has_ties && static_cast<double>(counts[bin]) <= kWidestEvenShare * total;
  if (is_even) return low + fraction * (high - low);
  if (inside.empty()) return std::isfinite(high) ? high : low;
  return inside[std::min(static_cast<std::size_t>(fraction * static_cast<double>(inside.size())), inside.size() - 1)];
}

void QuantileCounts::serialize(Archive& archive) {
  archive.growing("quantiles.waiting", waiting_);
  archive.growing("quantiles.edges", edges_);
  archive.growing("quantiles.counts", counts_);
  archive.require(edges_.size() == counts_.size() && (edges_.empty() || edges_.size() == channels_ * kBins),
                  "its histograms are of another run");
}

}  // namespace lockstep
