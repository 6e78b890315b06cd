// Elements of an array at an index that differs from chain to chain. The index is a whole number within the array.
#pragma once

#include "kernels/lanes/storage.hpp"

namespace lockstep {

#if LOCKSTEP_CUDA

/// The array holds a `Real` in each element, or a number that all chains share.
LOCKSTEP_FN Real gather_element(auto array, Real index) { return static_cast<Real>(array[static_cast<int>(index)]); }
LOCKSTEP_FN void scatter_element(auto array, Real index, Real value) { array[static_cast<int>(index)] = value; }

/// Writes N values to a row of a table, in the chains that are chosen.
template <int N>
LOCKSTEP_FN void scatter_rows(Mask chosen, Word row, const auto& values, Real* table) {
  for (int k = 0; chosen && k < N; ++k) table[row * N + k] = values[k];
}

#else

LOCKSTEP_FN Scalar lane_of_element(const Real& element, int lane) {
  return reinterpret_cast<const Scalar*>(&element)[lane];
}
LOCKSTEP_FN Scalar lane_of_element(Scalar element, int /*lane*/) { return element; }
LOCKSTEP_FN Scalar lane_of_element(int element, int /*lane*/) { return static_cast<Scalar>(element); }

LOCKSTEP_FN Real gather_element(const auto* array, Real index) {
  Signed places[kWidth];
  Scalar found[kWidth];
  store_ints(places, to_int(index));
  LOCKSTEP_UNROLL
  for (int lane = 0; lane < kWidth; ++lane) found[lane] = lane_of_element(array[places[lane]], lane);
  return load(found);
}

LOCKSTEP_FN void scatter_element(Real* array, Real index, Real value) {
  Signed places[kWidth];
  Scalar values[kWidth];
  store_ints(places, to_int(index));
  store(values, value);
  LOCKSTEP_UNROLL
  for (int lane = 0; lane < kWidth; ++lane) reinterpret_cast<Scalar*>(&array[places[lane]])[lane] = values[lane];
}

template <int N>
LOCKSTEP_FN void scatter_rows(Mask chosen, Word row, const auto& values, Real* table) {
  Unsigned rows[kWidth];
  Scalar lanes[N][kWidth];
  row.store(rows);
  LOCKSTEP_UNROLL
  for (int k = 0; k < N; ++k) store(lanes[k], values[k]);
  for (u64 left = bits_of(chosen); left != 0; left &= left - 1) {
    const int lane = __builtin_ctzll(left);
    for (int k = 0; k < N; ++k) reinterpret_cast<Scalar*>(&table[rows[lane] * N + k])[lane] = lanes[k][lane];
  }
}

#endif

}  // namespace lockstep
