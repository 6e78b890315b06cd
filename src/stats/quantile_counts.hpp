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

  /// `values` are [step][channel][chain], and each stands for `weight` draws. The first must have the weight 1. A step
  /// may have more channels than are counted, and the last may lack those. Several steps take less time together, since
  /// a histogram is then fetched from memory once for all of them.
  void add(std::span<const double> values, u64 chains, u64 channels_of_step, u64 weight, ThreadPool& pool);
  bool has_edges() const { return !edges_.empty(); }
  /// The counts give the bin, and the place within it comes from interpolation, or where that could mislead from the
  /// channel's finite `sample`.
  double quantile(u32 channel, double probability, const std::vector<double>& sample) const;
  void serialize(Archive& archive);

 private:
  static constexpr u64 kBins = 64;
  static constexpr u64 kFirstDraws = 4 * kBins;

  /// Takes one step, as [channel][chain], while there are no edges.
  void add_early(std::span<const double> values, ThreadPool& pool);
  /// The `first` draws are finite and in order.
  void choose_edges(u64 channel, const std::vector<double>& first);
  template <u64 Together>
  void count_together(u64 channel, const double* values, u64 weight);
  void count(u64 channel, std::span<const double> values, u64 weight);

  u32 channels_;
  std::vector<double> waiting_;  ///< [draw][channel], until there are enough for the edges.
  std::vector<double> edges_;    ///< [channel][bin]: a bin's upper edge, which belongs to it. The last is infinite.
  std::vector<u64> counts_;      ///< [channel][bin]
};

}  // namespace lockstep
