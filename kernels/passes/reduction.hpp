// Sums of terms over a block of chains. They add in one fixed order, so both back ends get the same bits.
#pragma once

#include "kernels/grid.hpp"

namespace lockstep {

struct RowPair {
  u32 first;
  u32 second;
};

/// The sum of term(k) over k < count, as 16 interleaved sums that a vector unit can carry.
template <class Term>
LOCKSTEP_BOTH double block_sum(u32 count, Term term) {
  double parts[16];
  for (u32 k = 0; k < 16; ++k) {
    parts[k] = k < count ? term(k) : 0;
    for (u32 later = k + 16; later < count; later += 16) parts[k] += term(later);
  }
  for (u32 k = 0; k < 8; ++k) parts[k] += parts[k + 8];
  for (u32 k = 0; k < 4; ++k) parts[k] += parts[k + 4];
  return (parts[0] + parts[2]) + (parts[1] + parts[3]);
}

/// What to sum of the terms that the last launch wrote. Pointers are to the engine's memory.
struct Reduction {
  /// First, the products of pairs of rows.
  u32 products = 0;
  const RowPair* pairs = nullptr;
  /// Then, for the rows of so many recorded steps, the count, sum and squares of the finite values, less their shift.
  u32 steps = 0;
  u32 channels = 0;
  const double* shift = nullptr;
  /// Last, for each of those steps, how many chains have each whole number below this in channel 0.
  u32 categories = 0;

  /// A part is a pair, or the row of one channel at one step.
  LOCKSTEP_BOTH u64 parts() const { return products + u64{steps} * channels; }
  LOCKSTEP_BOTH u64 sums() const { return products + u64{steps} * channels * 3; }
  LOCKSTEP_BOTH u64 counts() const { return u64{steps} * categories; }

  /// Writes one part's share of the `sums()` of the `count` chains from column `first`.
  LOCKSTEP_BOTH void sum_part(u64 part, const Grid& terms, u64 first, u32 count, double* out) const {
    if (part < products) {
      const RowPair pair = pairs[part];
      out[part] = block_sum(
          count, [&](u32 k) { return terms.real(pair.first, first + k) * terms.real(pair.second, first + k); });
      return;
    }
    const u64 row = part - products;
    const auto value = [&](u32 k) { return terms.real(row, first + k) - shift[row % channels]; };
    out += products + 3 * row;
    out[0] = count;
    out[1] = block_sum(count, value);
    out[2] = block_sum(count, [&](u32 k) { return value(k) * value(k); });
    if (out[2] * 0 == 0) return;
    out[0] = out[1] = out[2] = 0;
    for (u32 k = 0; k < count; ++k) {
      if (value(k) * value(k) * 0 != 0) continue;
      out[0] += 1;
      out[1] += value(k);
      out[2] += value(k) * value(k);
    }
  }

  /// Which of the `counts()` a chain adds one to at a step.
  LOCKSTEP_BOTH u64 category(u64 step, const Grid& terms, u64 column) const {
    return step * categories + static_cast<u64>(terms.real(step * channels, column));
  }
};

}  // namespace lockstep
