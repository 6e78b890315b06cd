#include "backend/cpu/blocks.hpp"

#include <cmath>
#include <vector>

#include "base/vectorised.hpp"

namespace lockstep {
namespace {

static_assert(kBlock == 2 * kLeaf);

/// Both leaves, in the order of `leaf_sum`.
template <class Eight>
double total(const Eight* terms) {
  return Eight::total_of_both((terms[0] + terms[2]) + (terms[1] + terms[3]),
                              (terms[4] + terms[6]) + (terms[5] + terms[7]));
}

/// Returns false if a value was not finite, and the sums are wrong for that.
template <class Eight, class T, bool Full>
bool sum_finite(const Reduction& reduction, const Grid& grid, u64 first, u32 count, double* out) {
  const T* cells = &grid.at<T>(0, first);
  u64 offsets[8];  // Of each eight chains, which never straddle two tiles.
  for (u64 k = 0; k < 8; ++k) offsets[k] = &grid.at<T>(0, first + 8 * k) - cells;
  const u64 tile = u64{1} << grid.tile_bits;
  const auto load = [&](u64 row, u64 k) { return Eight::load(cells + row * tile + offsets[k]); };
  Eight terms[8];
  const auto fill = [&](auto term) {
#pragma GCC unroll 8
    for (u32 k = 0; k < 8; ++k) terms[k] = Full ? term(k) : (8 * k < count ? term(k).first(count - 8 * k) : Eight{});
  };
  for (u64 part = 0; reduction.kind != Reduction::Kind::kMoments && part < reduction.parts; ++part) {
    const RowPair* pair = reduction.pairs == nullptr ? nullptr : reduction.pairs + part;
    fill([&](u64 k) { return pair == nullptr ? load(part, k) : load(pair->first, k) * load(pair->second, k); });
    out[part] = total(terms);
  }
  bool finite = true;
  for (u64 row = 0; reduction.kind == Reduction::Kind::kMoments && row < reduction.parts;) {
    for (u64 channel = 0; channel < reduction.channels; ++channel, ++row, out += 3) {
      fill([&](u64 k) { return load(row, k) - reduction.shift[channel]; });
      out[0] = count;
      out[1] = total(terms);
      fill([&](u64 k) { return terms[k] * terms[k]; });
      out[2] = total(terms);
      finite &= std::isfinite(out[2]);
    }
  }
  return finite;
}

}  // namespace

void sum_block(const Reduction& reduction, const Grid& rows, u64 first, u32 count, double* sums, u32* counts) {
  bool done = false;
  const auto sum = [&]<class T>(T /*cell*/) {
    vectorised([&]<class Eight>() {
      done = count == kBlock ? sum_finite<Eight, T, true>(reduction, rows, first, count, sums)
                             : sum_finite<Eight, T, false>(reduction, rows, first, count, sums);
    });
  };
  rows.cell == CellType::kF32 ? sum(0.0F) : sum(0.0);
  if (!done) {
    std::vector<double> second(count > kLeaf ? reduction.sums() : 0);
    for (u64 part = 0; part < reduction.parts; ++part) {
      reduction.sum_part(part, rows, first, std::min(count, kLeaf), sums);
      if (count > kLeaf) reduction.sum_part(part, rows, first + kLeaf, count - kLeaf, second.data());
    }
    for (u64 k = 0; k < second.size(); ++k) sums[k] += second[k];
  }
  for (u64 step = 0; reduction.categories > 0 && step < reduction.parts / reduction.channels; ++step)
    for (u32 column = 0; column < count; ++column) ++counts[reduction.category(step, rows, first + column)];
}

void correlate_block(const Correlate& pass, u64 series, u64 first, u32 count) {
  vectorised([=]<class Eight>() {
    // With more chains at a time, the correlator's ten sums would not stay in registers.
    for (u64 column = first; column < first + count; column += Eight::kEach)
      pass.run<typename Eight::OneRegister>(series, column);
  });
}

}  // namespace lockstep
