// A bounded sample of a long sequence, spread evenly over it.
#pragma once

#include <vector>

#include "base/archive.hpp"
#include "kernels/arguments.hpp"

namespace lockstep {

/// Keeps item i if the fraction of i times the golden ratio is within a limit. That favours no chain and no parity of
/// step. A longer sequence has a lower limit and so keeps a subset, which lets a run be extended.
class EvenSample {
 public:
  /// Keeps about `wanted` of `total` items, or all if there are no more.
  EvenSample(u64 total, u64 wanted);

  u64 limit() const { return limit_; }
  const std::vector<u64>& indices() const { return indices_; }
  bool is_kept(u64 index) const { return index * kGolden <= limit_; }
  /// How many of the first `seen` items are kept.
  u64 kept_among(u64 seen) const;
  /// `items` holds `width` numbers for each of the first of a shorter sequence's `earlier` indices. This drops those
  /// that are no longer kept.
  void thin_out(const std::vector<u64>& earlier, u32 width, std::vector<double>& items) const;
  /// `items` holds `width` numbers for each kept item among those `seen`. Restoring drops the ones that a longer run no
  /// longer keeps.
  void serialize(Archive& archive, const std::string& key, u64 seen, u32 width, std::vector<double>& items) const;

 private:
  u64 limit_;
  std::vector<u64> indices_;
};

}  // namespace lockstep
