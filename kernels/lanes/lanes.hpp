// The lane layer. `Real`, `Int`, `Word` and `Mask` hold one value for each of `kWidth` chains: SIMD registers on the
// CPU and a plain scalar on the GPU. A `Word` holds 32 random bits, whatever its width. `RealBits` are the bits of a
// `Real`, and `Doubles` is for sums.
#pragma once

#include "kernels/platform.hpp"
#if LOCKSTEP_CUDA
#include "kernels/lanes/scalar.hpp"
#else
#include "kernels/lanes/simd.hpp"
#endif

namespace lockstep {

LOCKSTEP_FN Real square(Real x) { return x * x; }
LOCKSTEP_FN Mask is_finite(Real x) { return abs(x) < Real(infinity()); }
LOCKSTEP_FN Mask is_nan(Real x) { return x != x; }  // NOLINT(misc-redundant-expression)
LOCKSTEP_FN Mask to_mask(bool value) { return Int(0) < Int(value); }
LOCKSTEP_FN Mask everywhere() { return to_mask(true); }
LOCKSTEP_FN Mask nowhere() { return to_mask(false); }
LOCKSTEP_FN Real indicator(Mask mask) { return select(mask, Real(1), Real(0)); }

/// `bits`, with those of `more` that `mask` has. GPUs and AVX-512 take one instruction for it.
LOCKSTEP_FN Word merge_bits(Word bits, Word more, Word mask) {
#ifdef __CUDA_ARCH__
  asm("lop3.b32 %0, %0, %1, %2, 0xF8;" : "+r"(bits) : "r"(more), "r"(mask));  // The truth table of a | (b & c).
  return bits;
#else
  return bits | (more & mask);
#endif
}

LOCKSTEP_FN void add_to(double* sums, Doubles x) { store_doubles(sums, load_doubles(sums) + x); }

}  // namespace lockstep
