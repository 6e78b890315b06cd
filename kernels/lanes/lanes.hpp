// The lane layer. `Real`, `Int`, `Word` and `Mask` hold one value for each of `kWidth` chains: a SIMD register on
// the CPU and a plain scalar on the GPU. A `Word` holds 32 random bits, whatever its width. `Doubles` is for sums.
#pragma once

#include "kernels/platform.hpp"
#if LOCKSTEP_CUDA
#include "kernels/lanes/scalar.hpp"
#else
#include "kernels/lanes/doubles.hpp"
#endif

namespace lockstep {

LOCKSTEP_FN Real square(Real x) { return x * x; }
#if LOCKSTEP_CUDA || LOCKSTEP_VECTOR_BYTES == 16
/// Both return `a` when either is NaN, as x86's instructions do.
LOCKSTEP_FN Real min(Real a, Real b) { return select(b < a, b, a); }
LOCKSTEP_FN Real max(Real a, Real b) { return select(b > a, b, a); }
#endif
LOCKSTEP_FN Mask is_finite(Real x) { return abs(x) < Real(infinity()); }
LOCKSTEP_FN Mask is_nan(Real x) { return x != x; }  // NOLINT(misc-redundant-expression)
LOCKSTEP_FN Mask to_mask(bool value) { return Int(0) < Int(value); }
LOCKSTEP_FN Mask everywhere() { return to_mask(true); }
LOCKSTEP_FN Mask nowhere() { return to_mask(false); }
LOCKSTEP_FN Real indicator(Mask mask) { return select(mask, Real(1), Real(0)); }

}  // namespace lockstep
