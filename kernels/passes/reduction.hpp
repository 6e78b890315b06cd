// Sums over chains follow one fixed binary tree on the chains' numbers, so that any division of the work gives the same
// bits. A leaf of 32 chains adds its halves, and then the halves of that, as a warp does by shuffles. Above the leaves
// each node adds two neighbours, and a node that is absent counts as 0.
#pragma once

#include "kernels/arguments.hpp"

namespace lockstep {

constexpr u32 kLeaf = kWarp;

/// The tree over term(k) for k below `count`, which is at most `kLeaf`.
template <u32 Stride = 1, class Term>
LOCKSTEP_BOTH double leaf_sum(u32 count, const Term& term, u32 first = 0) {
  if constexpr (Stride == kLeaf) {
    return first < count ? term(first) : 0;
  } else {
    return leaf_sum<2 * Stride>(count, term, first) + leaf_sum<2 * Stride>(count, term, first + Stride);
  }
}

/// The tree over `count` neighbouring nodes, at most `Span`, that lie `stride` apart.
template <u32 Span>
LOCKSTEP_BOTH double node_sum(const double* nodes, u64 stride, u64 count) {
  if constexpr (Span == 1) {
    return *nodes;
  } else {
    const double left = node_sum<Span / 2>(nodes, stride, count);
    return count > Span / 2 ? left + node_sum<Span / 2>(nodes + Span / 2 * stride, stride, count - Span / 2) : left;
  }
}

/// Four levels of the tree: each `kSpan` of `count` nodes become one, in the place of the first or at `root`.
struct Fold {
  static constexpr u32 kSpan = 16;

  double* nodes;
  u64 width;  ///< Sums in each node.
  u64 stride;
  u64 count;
  double* root;  ///< For the last fold.

  LOCKSTEP_BOTH u64 groups() const { return (count + kSpan - 1) / kSpan; }
  LOCKSTEP_BOTH u64 size() const { return groups() * width; }
  LOCKSTEP_BOTH void operator()(u64 group, u64 sum) const {
    double* first = nodes + group * kSpan * stride + sum;
    (count <= kSpan ? root[sum] : *first) = node_sum<kSpan>(first, stride, count - group * kSpan);
  }
  LOCKSTEP_BOTH void operator()(u64 index) const { (*this)(index / width, index % width); }

  /// Calls `run` with each fold that it takes to reach the root.
  template <class Run>
  void all(Run run) const {
    for (Fold fold = *this;; fold = {nodes, width, fold.stride * kSpan, fold.groups(), root}) {
      run(fold);
      if (fold.count <= kSpan) return;
    }
  }
};

struct RowPair {
  u32 first;
  u32 second;
};

/// What to sum. Pointers are to the engine's memory.
struct Reduction {
  enum class Kind {
    kProducts,  ///< Of each of `pairs` of the terms that the last launch wrote.
    kMoments,   ///< For each row of those terms, the count, sum and squares of its finite values, less their shift.
    kTotals,    ///< Of each row of `grid`.
  };

  Kind kind;
  u32 parts;  ///< Pairs or rows.
  const RowPair* pairs = nullptr;
  u32 channels = 1;  ///< The rows of one recorded step, and the length of `shift`.
  const double* shift = nullptr;
  u32 categories = 0;  ///< For each such step, also count the chains with each whole number below this in channel 0.
  Grid grid{};

  LOCKSTEP_BOTH u64 sums() const { return kind == Kind::kMoments ? 3ULL * parts : parts; }
  LOCKSTEP_BOTH u64 counts() const { return u64{parts} / channels * categories; }

  /// Writes one part's share of the `sums()` of a leaf, which has `count` chains from column `first`.
  LOCKSTEP_BOTH void sum_part(u64 part, const Grid& rows, u64 first, u32 count, double* out) const {
    const u64 row = kind == Kind::kProducts ? pairs[part].first : part;
    const auto value = [&](u32 k) { return rows.real(row, first + k); };
    if (kind != Kind::kMoments) {
      const bool total = kind == Kind::kTotals;
      out[part] =
          leaf_sum(count, [&](u32 k) { return value(k) * (total ? 1 : rows.real(pairs[part].second, first + k)); });
      return;
    }
    for (u32 power = 0; power < 3; ++power)
      out[3 * part + power] =
          leaf_sum(count, [&](u32 k) { return finite_power(value(k) - shift[part % channels], power); });
  }

  /// Which of the `counts()` a chain adds one to at a recorded step.
  LOCKSTEP_BOTH u64 category(u64 step, const Grid& terms, u64 column) const {
    return step * categories + static_cast<u64>(terms.real(step * channels, column));
  }
};

}  // namespace lockstep
