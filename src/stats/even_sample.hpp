// A bounded sample of a long sequence, spread evenly over it.
#pragma once

#include <vector>

#include "base/archive.hpp"
#include "kernels/arguments.hpp"

namespace lockstep {

/// Keeps item i if the fraction of i times the golden ratio is below a threshold. That favours no chain and no parity
/// of step. A longer sequence has a lower threshold and so keeps a subset, which lets a run be extended.
class EvenSample {
 public:
  /// Keeps about `wanted` of `total` items of `width` numbers, or all if there are no more.
  EvenSample(u64 total, u64 wanted, u32 width);

  /// The items to keep that lie below `end` and have not been taken before.
  std::vector<u64> take_until(u64 end);
  /// Stores the items that `take_until` has just named, which lie end to end.
  void keep(const std::vector<u64>& indices, const double* items);
  std::vector<double> column(u32 which) const;
  /// `seen` is how many items have gone by.
  void serialize(Archive& archive, const std::string& key, u64 seen);

 private:
  bool is_kept(u64 index) const;

  u64 threshold_;  ///< 0 keeps all.
  u64 expected_;
  u32 width_;
  u64 gap_up_ = 1;  ///< Kept items are one of these apart, or their sum (the three-gap theorem).
  u64 gap_down_ = 1;
  u64 next_ = 0;
  std::vector<u64> indices_;
  std::vector<double> items_;
};

}  // namespace lockstep
