// Quantiles for runs with so many values that each can keep only a short sample.
#pragma once

#include <span>

#include "base/archive.hpp"
#include "base/thread_pool.hpp"
#include "kernels/grid.hpp"

namespace lockstep {

/// A histogram of whole counts for each channel. Its edges are order statistics of the channel's first draws, so they
/// suit any law, and the counts do not depend on how the work was shared out. `Measurement` fills it.
class QuantileCounts {
 public:
  /// For each channel, at most.
  static constexpr u64 kBytes = 3 << 10;

  explicit QuantileCounts(u32 channels) : channels_(channels) {}

  /// `values` are [channel][chain], and each stands for `weight` draws. The first must have the weight 1.
  void add(std::span<const double> values, u64 weight, ThreadPool& pool);
  bool has_edges() const { return !edges_.empty(); }
  /// The counts give the bin, and the place within it comes from interpolation, or where that could mislead from the
  /// channel's finite `sample`.
  double quantile(u32 channel, double probability, const std::vector<double>& sample) const;
  void serialize(Archive& archive);

 private:
  static constexpr u64 kBins = 64;
  static constexpr u64 kFirstDraws = 4 * kBins;

  void choose_edges(u64 channel, std::vector<double> first);
  void count(u64 channel, std::span<const double> values, u64 weight);

  u32 channels_;
  std::vector<double> waiting_;  ///< [draw][channel], until there are enough for the edges.
  std::vector<double> edges_;    ///< [channel][bin]: a bin's upper edge, which belongs to it. The last is infinite.
  std::vector<u64> counts_;      ///< [channel][bin]
};

}  // namespace lockstep
