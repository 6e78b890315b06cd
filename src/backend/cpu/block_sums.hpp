// The sums of reductions.hpp for one block of chains, on the CPU's widest vectors. They give the same bits.
#pragma once

#include <vector>

#include "backend/reductions.hpp"

namespace lockstep {

/// One channel's rows in a trace.
template <class T>
struct Channel {
  u64 number;
  const T* values;
  u64 stride;
  double shift;
};

/// For float and double. A row holds a value for each chain of the block, of which the first `count` are real chains.
template <class T>
struct BlockSums {
  /// `add_to_moments` on the row of sums at `moments` and the row of squares after it. Also `sum_frame`, into this
  /// channel's part of each step's entry of `frames` that is not null.
  static void moments(const Channel<T>& channel, u32 steps, u32 count, double* moments, double* const* frames);
  static void products(const T* rows, const std::vector<RowPair>& pairs, u32 count, double* out);
  /// Copies the first `count` values of each row, to rows that are `stride` apart.
  static void copy(const T* rows, u64 row_count, u32 count, double* out, u64 stride);
};

}  // namespace lockstep
