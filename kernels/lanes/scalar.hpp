// Lanes of width one, for CUDA threads. kernels/lanes/simd.hpp has the same functions for a CPU.
#pragma once

#include "kernels/platform.hpp"

namespace lockstep {

constexpr int kWidth = 1;
constexpr int kRegisters = 255;
using Real = Scalar;
using RealBits = ScalarBits;
using Int = Signed;
using Word = u32;
using Mask = bool;
using Doubles = double;

LOCKSTEP_FN Real select(Mask mask, Real yes, Real no) { return mask ? yes : no; }
template <class T>
LOCKSTEP_FN T choose(Mask mask, T yes, T no) {
  return mask ? yes : no;
}
LOCKSTEP_FN Int minus_one_where(Mask mask) { return mask ? -1 : 0; }
LOCKSTEP_FN bool any(Mask mask) { return mask; }

LOCKSTEP_FN Scalar first_lane(Real x) { return x; }
LOCKSTEP_FN Real to_real(Int x) { return static_cast<Real>(x); }
LOCKSTEP_FN Doubles to_doubles(Real x) { return x; }
LOCKSTEP_FN Doubles to_doubles(Int x) { return static_cast<Doubles>(x); }
LOCKSTEP_FN Int to_int(Real x) { return static_cast<Int>(x); }
LOCKSTEP_FN Int as_int(Word x) { return static_cast<Int>(x); }
LOCKSTEP_FN Word as_word(Int x) { return static_cast<Word>(x); }
LOCKSTEP_FN RealBits as_bits(Real x) { return bit_cast<RealBits>(x); }
LOCKSTEP_FN Real as_real(RealBits x) { return bit_cast<Real>(x); }
LOCKSTEP_FN RealBits to_bits(Word x) { return x; }
LOCKSTEP_FN RealBits to_bits(Int x) { return static_cast<RealBits>(x); }
#if !LOCKSTEP_F32
LOCKSTEP_FN RealBits to_bits(Word high, Word low) { return to_bits(high) << 32 | low; }
#endif
LOCKSTEP_FN Int low_int(RealBits x) { return static_cast<Int>(x); }
LOCKSTEP_FN Word consecutive(u32 first) { return first; }

LOCKSTEP_FN Real load(const Scalar* from) { return *from; }
LOCKSTEP_FN void store(Scalar* to, Real x) { *to = x; }
LOCKSTEP_FN Int load_ints(const Signed* from) { return *from; }
LOCKSTEP_FN void store_ints(Signed* to, Int x) { *to = x; }
LOCKSTEP_FN Doubles load_doubles(const double* from) { return *from; }
LOCKSTEP_FN void store_doubles(double* to, Doubles x) { *to = x; }
LOCKSTEP_FN Word gather(const int* table, Int index) { return static_cast<Word>(table[index]); }

LOCKSTEP_FN Real fma(Real a, Real b, Real c) { return ::fma(a, b, c); }
LOCKSTEP_FN Doubles squared_plus(Doubles x, Doubles total) { return ::fma(x, x, total); }
LOCKSTEP_FN Real abs(Real x) { return ::fabs(x); }
LOCKSTEP_FN Real sqrt(Real x) { return ::sqrt(x); }
LOCKSTEP_FN Real floor(Real x) { return ::floor(x); }
/// Both return `a` when either is NaN, as x86's instructions do.
LOCKSTEP_FN Real min(Real a, Real b) { return select(b < a, b, a); }
LOCKSTEP_FN Real max(Real a, Real b) { return select(b > a, b, a); }

/// The top half of the 64-bit product.
LOCKSTEP_FN Word multiply_high(Word a, u32 b) { return static_cast<Word>((static_cast<u64>(a) * b) >> 32); }

#ifdef __CUDA_ARCH__
LOCKSTEP_FN Word rotate(Word x, u32 bits) { return __funnelshift_l(x, x, bits); }
LOCKSTEP_FN Int count_ones(Word x) { return __popc(x); }
#else
LOCKSTEP_FN Word rotate(Word x, u32 bits) { return x << bits | x >> (-bits % 32); }
LOCKSTEP_FN Int count_ones(Word x) { return __builtin_popcount(x); }
#endif

}  // namespace lockstep
