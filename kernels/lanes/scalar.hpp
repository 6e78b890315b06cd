// Lanes of width one, for CUDA threads.
#pragma once

#include "kernels/platform.hpp"

namespace lockstep {

constexpr int kWidth = 1;
constexpr int kRegisters = 255;
using Real = Scalar;
using Int = Signed;
using Word = u32;
using Mask = bool;
using Byte = u8;
using Doubles = double;

LOCKSTEP_FN Real select(Mask mask, Real yes, Real no) { return mask ? yes : no; }
template <class T>
LOCKSTEP_FN T choose(Mask mask, T yes, T no) {
  return mask ? yes : no;
}
LOCKSTEP_FN bool any(Mask mask) { return mask; }

LOCKSTEP_FN Scalar first_lane(Real x) { return x; }
LOCKSTEP_FN Real to_real(Int x) { return static_cast<Real>(x); }
LOCKSTEP_FN Int to_int(Real x) { return static_cast<Int>(x); }
LOCKSTEP_FN Int as_int(Word x) { return static_cast<Int>(x); }
LOCKSTEP_FN Word as_word(Int x) { return static_cast<Word>(x); }
LOCKSTEP_FN Int widen(Byte x) { return x; }
LOCKSTEP_FN Byte narrow(Int x) { return static_cast<Byte>(x); }
LOCKSTEP_FN Byte flip_if_below(Byte bit, Word a, Word b) { return a < b ? bit ^ 1 : bit; }
LOCKSTEP_FN Word smaller(Word a, Word b) { return a < b ? a : b; }
LOCKSTEP_FN Word consecutive(u32 first) { return first; }

LOCKSTEP_FN Real load(const Scalar* from) { return *from; }
LOCKSTEP_FN void store(Scalar* to, Real x) { *to = x; }
LOCKSTEP_FN Doubles to_doubles(Real x) { return x; }
LOCKSTEP_FN Doubles squared_plus(Doubles x, Doubles total) { return ::fma(x, x, total); }
LOCKSTEP_FN Doubles load_doubles(const double* from) { return *from; }
LOCKSTEP_FN void store_doubles(double* to, Doubles x) { *to = x; }
LOCKSTEP_FN void add_to(double* to, Int x) { *to += static_cast<double>(x); }
LOCKSTEP_FN Word gather(const int* table, Int index) { return static_cast<Word>(table[index]); }

/// The top half of the 64-bit product.
LOCKSTEP_FN Word multiply_high(Word a, u32 b) { return static_cast<Word>((static_cast<u64>(a) * b) >> 32); }
LOCKSTEP_FN Real fma(Real a, Real b, Real c) { return ::fma(a, b, c); }
LOCKSTEP_FN Real abs(Real x) { return ::fabs(x); }
LOCKSTEP_FN Real sqrt(Real x) { return ::sqrt(x); }
LOCKSTEP_FN Real floor(Real x) { return ::floor(x); }

}  // namespace lockstep
