#include "backend/cpu/block_sums.hpp"

#include <cmath>

#include "base/vectorised.hpp"
#include "compile/kernel.hpp"

namespace lockstep {
namespace {

/// In the order of `interleaved_sum`.
template <class Eight>
double total(const Eight* terms) {
  return ((terms[0] + terms[2] + terms[4] + terms[6]) + (terms[1] + terms[3] + terms[5] + terms[7])).total();
}

/// Treats the block as full. Returns whether all frames were finite.
template <class Eight, class T>
bool take_moments(const Channel<T> channel, u32 steps, double* moments, double* const* frames) {
  Eight sums[16];
  for (std::size_t k = 0; k < 16; ++k) sums[k] = Eight::load(moments + 8 * k);
  bool finite = true;
  for (u32 step = 0; step < steps; ++step) {
    const T* row = channel.values + step * channel.stride;
    Eight terms[8];
    for (std::size_t k = 0; k < 8; ++k) {
      terms[k] = Eight::load(row + 8 * k) - channel.shift;
      sums[k] += terms[k];
      sums[8 + k] += terms[k].squared();
    }
    if (frames[step] == nullptr) continue;
    double* out = frames[step] + 3 * channel.number;
    out[0] = kBlock;
    out[1] = total(terms);
    for (Eight& term : terms) term = term.squared();
    out[2] = total(terms);
    finite &= std::isfinite(out[2]);
  }
  for (std::size_t k = 0; k < 16; ++k) sums[k].store(moments + 8 * k);
  return finite;
}

}  // namespace

template <class T>
void BlockSums<T>::moments(const Channel<T>& channel, u32 steps, u32 count, double* moments, double* const* frames) {
  bool finite = false;
  vectorised([&]<class Eight>() { finite = take_moments<Eight>(channel, steps, moments, frames); });
  if (finite && count == kBlock) return;
  for (u32 step = 0; step < steps; ++step)
    if (frames[step] != nullptr)
      sum_frame(channel.values + step * channel.stride, count, channel.shift, frames[step] + 3 * channel.number);
}

template <class T>
void BlockSums<T>::products(const T* rows, const std::vector<RowPair>& pairs, u32 count, double* out) {
  vectorised([rows, &pairs, count, out]<class Eight>() {
    for (double* next = out; const RowPair& pair : pairs) {
      const T* first = rows + u64{pair.first} * kBlock;
      const T* second = rows + u64{pair.second} * kBlock;
      Eight terms[8];
      for (std::size_t k = 0; k < 8; ++k) terms[k] = Eight::load(first + 8 * k) * Eight::load(second + 8 * k);
      *next++ = count == kBlock ? total(terms) : sum_products(first, second, count);
    }
  });
}

template <class T>
void BlockSums<T>::copy(const T* rows, u64 row_count, u32 count, double* out, u64 stride) {
  vectorised([=]<class Eight>() {
    const u32 whole = count - count % 8;
    for (u64 row = 0; row < row_count; ++row) {
      for (u32 k = 0; k < whole; k += 8) Eight::load(rows + row * kBlock + k).store(out + row * stride + k);
      for (u32 k = whole; k < count; ++k) out[row * stride + k] = rows[row * kBlock + k];
    }
  });
}

template struct BlockSums<float>;
template struct BlockSums<double>;

}  // namespace lockstep
