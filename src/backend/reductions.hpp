// The sums that both back ends take over a trace. They add in one fixed order, so both get the same bits.
#pragma once

#include "kernels/arguments.hpp"

#ifdef __CUDACC__
#define LOCKSTEP_BOTH __host__ __device__
#else
#define LOCKSTEP_BOTH
#endif

namespace lockstep {

inline constexpr u32 kMarkSteps = 32;

struct Tap {
  u32 step;
  u32 chain;
};

struct RowPair {
  u32 first;
  u32 second;
};

/// Adds `steps` values, `stride` apart, to a chain's moments.
template <class T>
LOCKSTEP_BOTH void add_to_moments(const T* values, u64 stride, u32 steps, double shift, double* sums, double* squares) {
  double sum = *sums;
  double square = *squares;
  for (u32 step = 0; step < steps; ++step, values += stride) {
    const double value = *values - shift;
    sum += value;
    square += value * value;
  }
  *sums = sum;
  *squares = square;
}

/// The sum of term(k) over k < count, as 16 interleaved sums that a vector unit can carry.
template <class Term>
LOCKSTEP_BOTH double interleaved_sum(u32 count, Term term) {
  double parts[16] = {};
  if (count == 64) {
    for (u32 k = 0; k < 16; ++k) parts[k] = term(k) + term(k + 16) + term(k + 32) + term(k + 48);
  } else {
    for (u32 k = 0; k < count; ++k) parts[k % 16] += term(k);
  }
  for (u32 k = 0; k < 8; ++k) parts[k] += parts[k + 8];
  for (u32 k = 0; k < 4; ++k) parts[k] += parts[k + 4];
  return (parts[0] + parts[2]) + (parts[1] + parts[3]);
}

/// The count, sum and sum of squares of a block's finite values.
template <class T>
LOCKSTEP_BOTH void sum_frame(const T* values, u32 count, double shift, double* out) {
  out[0] = count;
  out[1] = interleaved_sum(count, [=](u32 k) { return values[k] - shift; });
  out[2] = interleaved_sum(count, [=](u32 k) { return (values[k] - shift) * (values[k] - shift); });
  if (out[2] * 0 == 0) return;
  out[0] = out[1] = out[2] = 0;
  for (u32 k = 0; k < count; ++k) {
    const double value = values[k] - shift;
    if (value * value * 0 != 0) continue;
    out[0] += 1;
    out[1] += value;
    out[2] += value * value;
  }
}

template <class T>
LOCKSTEP_BOTH double sum_products(const T* first, const T* second, u32 count) {
  return interleaved_sum(count, [=](u32 k) { return static_cast<double>(first[k]) * second[k]; });
}

}  // namespace lockstep
