// The sums of reductions.hpp for one block of chains, on the CPU's widest vectors. They give the same bits.
#pragma once

#include <vector>

#include "backend/reductions.hpp"

namespace lockstep {

/// For float and double. A row holds a value for each chain of the block, of which the first `count` are real chains.
template <class T>
struct BlockSums {
  static void moments(const T* values, u64 stride, u32 steps, double shift, double* sums, double* squares);
  /// `sum_frame` for a row to each shift.
  static void frame(const T* rows, const std::vector<double>& shifts, u32 count, double* out);
  static void products(const T* rows, const std::vector<RowPair>& pairs, u32 count, double* out);
  /// Copies the first `count` values of each row, to rows that are `stride` apart.
  static void copy(const T* rows, u64 row_count, u32 count, double* out, u64 stride);
};

}  // namespace lockstep
