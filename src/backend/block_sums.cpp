#include "backend/block_sums.hpp"

#include <cmath>
#include <cstring>

#include "backend/kernel.hpp"
#include "base/vectorised.hpp"

namespace lockstep {
namespace {

using Eight = double __attribute__((vector_size(64)));

/// In the order of `interleaved_sum`.
inline double total(const Eight* terms) {
  const Eight parts = (terms[0] + terms[2] + terms[4] + terms[6]) + (terms[1] + terms[3] + terms[5] + terms[7]);
  return ((parts[0] + parts[4]) + (parts[2] + parts[6])) + ((parts[1] + parts[5]) + (parts[3] + parts[7]));
}

template <class T>
LOCKSTEP_VECTORISED void take_moments(const T* values, u64 stride, u32 steps, double shift, double* sums,
                                      double* squares) {
  add_to_moments<kBlock>(values, stride, steps, shift, sums, squares);
}

template <class T>
LOCKSTEP_VECTORISED void take_frame(const T* row, const std::vector<double>& shifts, u32 count, double* out) {
  for (const double shift : shifts) {
    double values[kBlock];
    for (u32 k = 0; k < kBlock; ++k) values[k] = row[k] - shift;
    Eight terms[8];
    std::memcpy(terms, values, sizeof terms);
    out[0] = kBlock;
    out[1] = total(terms);
    for (Eight& term : terms) term *= term;
    out[2] = total(terms);
    if (count < kBlock || !std::isfinite(out[2])) sum_frame(row, count, shift, out);
    row += kBlock;
    out += 3;
  }
}

template <class T>
LOCKSTEP_VECTORISED void take_products(const T* rows, const std::vector<RowPair>& pairs, u32 count, double* out) {
  for (const RowPair& pair : pairs) {
    const T* first = rows + u64{pair.first} * kBlock;
    const T* second = rows + u64{pair.second} * kBlock;
    double values[kBlock];
    for (u32 k = 0; k < kBlock; ++k) values[k] = static_cast<double>(first[k]) * second[k];
    Eight terms[8];
    std::memcpy(terms, values, sizeof terms);
    *out++ = count == kBlock ? total(terms) : sum_products(first, second, count);
  }
}

template <class T>
LOCKSTEP_VECTORISED void take_copy(const T* __restrict rows, u64 row_count, u32 count, double* __restrict out,
                                   u64 stride) {
  for (u64 row = 0; row < row_count; ++row)
    for (u32 k = 0; k < count; ++k) out[row * stride + k] = rows[row * kBlock + k];
}

}  // namespace

template <class T>
void BlockSums<T>::moments(const T* values, u64 stride, u32 steps, double shift, double* sums, double* squares) {
  take_moments(values, stride, steps, shift, sums, squares);
}

template <class T>
void BlockSums<T>::frame(const T* rows, const std::vector<double>& shifts, u32 count, double* out) {
  take_frame(rows, shifts, count, out);
}

template <class T>
void BlockSums<T>::products(const T* rows, const std::vector<RowPair>& pairs, u32 count, double* out) {
  take_products(rows, pairs, count, out);
}

template <class T>
void BlockSums<T>::copy(const T* rows, u64 row_count, u32 count, double* out, u64 stride) {
  take_copy(rows, row_count, count, out, stride);
}

template struct BlockSums<float>;
template struct BlockSums<double>;

}  // namespace lockstep
