#include "backend/cpu/block_sums.hpp"

#include <cmath>

#include "base/vectorised.hpp"

namespace lockstep {
namespace {

/// In the order of `block_sum`.
template <class Eight>
double total(const Eight* terms) {
  return ((terms[0] + terms[2] + terms[4] + terms[6]) + (terms[1] + terms[3] + terms[5] + terms[7])).total();
}

/// Returns whether every value was finite.
template <class Eight, class T>
bool sum_full_block(const Reduction& reduction, const Grid& grid, double* out) {
  const T* cells = &grid.at<T>(0, 0);
  const u64 tile = u64{grid.rows} * 16;
  const auto load = [=](u64 row, u64 k) { return Eight::load(cells + k / 2 * tile + row * 16 + k % 2 * 8); };
  Eight terms[8];
  for (const RowPair* pair = reduction.pairs; pair < reduction.pairs + reduction.products; ++pair) {
    for (u64 k = 0; k < 8; ++k) terms[k] = load(pair->first, k) * load(pair->second, k);
    *out++ = total(terms);
  }
  bool finite = true;
  for (u64 step = 0, row = 0; step < reduction.steps; ++step) {
    for (u64 channel = 0; channel < reduction.channels; ++channel, ++row, out += 3) {
      for (u64 k = 0; k < 8; ++k) terms[k] = load(row, k) - reduction.shift[channel];
      out[0] = kBlock;
      out[1] = total(terms);
      for (Eight& term : terms) term = term.squared();
      out[2] = total(terms);
      finite &= std::isfinite(out[2]);
    }
  }
  return finite;
}

}  // namespace

void sum_block(const Reduction& reduction, const Grid& terms, u32 count, double* sums, u32* counts) {
  static_assert(tile_bits_for(1) == 4);
  bool done = false;
  if (count == kBlock) {
    vectorised([&]<class Eight>() {
      done = terms.cell == CellType::kF32 ? sum_full_block<Eight, float>(reduction, terms, sums)
                                          : sum_full_block<Eight, double>(reduction, terms, sums);
    });
  }
  for (u64 part = 0; !done && part < reduction.parts(); ++part) reduction.sum_part(part, terms, 0, count, sums);
  for (u64 step = 0; reduction.categories > 0 && step < reduction.steps; ++step)
    for (u32 column = 0; column < count; ++column) ++counts[reduction.category(step, terms, column)];
}

}  // namespace lockstep
