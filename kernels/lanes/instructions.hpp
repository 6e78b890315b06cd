// Operations for which generic vectors have no operator, as AVX-512, AVX2 or portable code.
// Inline assembly stands in for <immintrin.h>, which takes longer to parse than a whole kernel takes to compile.
#pragma once

#include "kernels/lanes/simd.hpp"

#if LOCKSTEP_F32
#define LOCKSTEP_PACKED "ps"
#define LOCKSTEP_ELEMENT "d"
#else
#define LOCKSTEP_PACKED "pd"
#define LOCKSTEP_ELEMENT "q"
#endif

namespace lockstep {

#if LOCKSTEP_VECTOR_BYTES > 16

/// a b + c with one rounding, for a register of floats or doubles. Clang 22 dropped some of GCC's builtins for this.
template <class Register>
LOCKSTEP_FN Register multiply_add(Register a, Register b, Register c) {
#if __has_builtin(__builtin_elementwise_fma)
  return __builtin_elementwise_fma(a, b, c);
#elif LOCKSTEP_VECTOR_BYTES == 64
  if constexpr (sizeof a[0] == 4)
    return __builtin_ia32_vfmaddps512_mask(a, b, c, -1, 4);
  else
    return __builtin_ia32_vfmaddpd512_mask(a, b, c, -1, 4);
#else
  if constexpr (sizeof a[0] == 4)
    return __builtin_ia32_vfmaddps256(a, b, c);
  else
    return __builtin_ia32_vfmaddpd256(a, b, c);
#endif
}

#endif

/// Rounds once where the CPU can. Kernels are compiled without contraction, so results never depend on inlining.
LOCKSTEP_FN Real fma(Real a, Real b, Real c) {
#if LOCKSTEP_VECTOR_BYTES > 16
  return multiply_add(a.raw, b.raw, c.raw);
#else
  return a * b + c;
#endif
}

#if LOCKSTEP_VECTOR_BYTES > 16

/// The full products of the low 32 bits of each 64-bit lane.
LOCKSTEP_FN Wide multiply_low_halves(Wide a, Wide b) {
  Wide product;
  asm("vpmuludq %2, %1, %0" : "=v"(product) : "v"(a), "v"(b));
  return product;
}

LOCKSTEP_FN Real sqrt(Real x) {
  asm("vsqrt" LOCKSTEP_PACKED " %0, %0" : "+v"(x.raw));
  return x;
}

LOCKSTEP_FN Real min(Real a, Real b) {
  asm("vmin" LOCKSTEP_PACKED " %1, %2, %0" : "=v"(a.raw) : "v"(a.raw), "v"(b.raw));
  return a;
}

LOCKSTEP_FN Real max(Real a, Real b) {
  asm("vmax" LOCKSTEP_PACKED " %1, %2, %0" : "=v"(a.raw) : "v"(a.raw), "v"(b.raw));
  return a;
}

#else

LOCKSTEP_FN Wide multiply_low_halves(Wide a, Wide b) { return (a & 0xffffffff) * (b & 0xffffffff); }
LOCKSTEP_FN Real sqrt(Real x) {
  return each_lane(x, [](double lane) { return __builtin_sqrt(lane); });
}

#endif

#if LOCKSTEP_VECTOR_BYTES == 64

/// A bit for each lane.
LOCKSTEP_FN u32 bits_of(Mask mask) {
  u32 bits;
  unsigned short scratch;
  asm("vptestm" LOCKSTEP_ELEMENT " %2, %2, %1\n\tkmovw %1, %0" : "=r"(bits), "=k"(scratch) : "v"(mask.raw));
  return bits;
}
LOCKSTEP_FN bool any(Mask mask) { return bits_of(mask) != 0; }

LOCKSTEP_FN Real floor(Real x) {
  asm("vrndscale" LOCKSTEP_PACKED " $9, %0, %0" : "+v"(x.raw));
  return x;
}

LOCKSTEP_FN Int widen(const Byte& x) {
  Raw<Signed> lanes;
#if LOCKSTEP_F32
  asm("vpmovzxbd %1, %0" : "=v"(lanes) : "v"(x));
#else
  asm("vpmovzxbq %1, %0" : "=v"(lanes) : "m"(x));  // Clang puts no 8-byte vector in a register for assembly.
#endif
  return lanes;
}

#else

LOCKSTEP_FN u32 bits_of(Mask mask) {
  u32 bits = 0;
  for (int lane = 0; lane < kWidth; ++lane) bits |= static_cast<u32>(mask.raw[lane]) & 1U << lane;
  return bits;
}
LOCKSTEP_FN bool any(Mask mask) {
  const Wide halves = reinterpret_cast<Wide>(mask.raw);
  u64 bits = 0;
  for (int i = 0; i < LOCKSTEP_VECTOR_BYTES / 8; ++i) bits |= halves[i];
  return bits != 0;
}

LOCKSTEP_FN Real floor(Real x) {
  return each_lane(x, [](double lane) { return __builtin_floor(lane); });
}

LOCKSTEP_FN Int widen(const Byte& x) { return __builtin_convertvector(x, Raw<Signed>); }

#endif

LOCKSTEP_FN Byte narrow(Int x) { return __builtin_convertvector(x.raw, Byte); }

/// Turns 0 to 1 and 1 to 0 where a < b.
LOCKSTEP_FN Byte flip_if_below(Byte bit, Word a, Word b) {
#if LOCKSTEP_VECTOR_BYTES == 64 && LOCKSTEP_F32 && defined(__AVX512BW__)
  unsigned short below;
  asm("vpcmpltud %3, %2, %1\n\tvpsubb %0, %4, %0%{%1%}"
      : "+v"(bit), "=&Yk"(below)
      : "v"(a.raw), "v"(b.raw), "v"(Byte{} + 1));
  return bit;
#else
  return bit ^ narrow(choose(a < b, Int(1), Int(0)));
#endif
}

LOCKSTEP_FN Word smaller(Word a, Word b) { return a.raw < b.raw ? a.raw : b.raw; }

/// The multiplier takes 32-bit inputs in 64-bit lanes, so f32 words go through it as even and odd halves.
LOCKSTEP_FN Wide even_words(Word x) { return reinterpret_cast<Wide>(x.raw); }
LOCKSTEP_FN Wide odd_words(Word x) { return even_words(x) >> 32; }
LOCKSTEP_FN Word join_words(Wide even, Wide odd) {
  return reinterpret_cast<Raw<Unsigned>>(kSingle ? (even & 0xffffffff) | (odd << 32) : even & 0xffffffff);
}

/// The top half of the 64-bit product.
LOCKSTEP_FN Word multiply_high(Word a, u32 b) {
  const Wide factor = Wide{} + b;
  const Wide even = multiply_low_halves(even_words(a), factor) >> 32;
  const Wide odd = multiply_low_halves(odd_words(a), factor) & 0xffffffff00000000;
  return reinterpret_cast<Raw<Unsigned>>(kSingle ? even | odd : even);
}

/// Sixteen words that can be looked up, by the low four bits of an index, faster than by `gather`.
class SmallTable {
 public:
#if LOCKSTEP_VECTOR_BYTES == 64
  LOCKSTEP_FN explicit SmallTable(const int* words) { __builtin_memcpy(&words_, words, sizeof words_); }
  LOCKSTEP_FN Word operator[](Int index) const {
    Wide found;
    asm("vpermd %2, %1, %0" : "=v"(found) : "v"(index.raw), "v"(words_));
    return reinterpret_cast<Raw<Unsigned>>(kSingle ? found : found & 0xffffffff);
  }

 private:
  Wide words_;
#elif LOCKSTEP_VECTOR_BYTES == 32
  LOCKSTEP_FN explicit SmallTable(const int* words) { __builtin_memcpy(words_, words, sizeof words_); }
  LOCKSTEP_FN Word operator[](Int index) const {
    Raw<Unsigned> found[2];
    asm("vpermd %2, %1, %0" : "=x"(found[0]) : "x"(index.raw), "x"(words_[0]));
    asm("vpermd %2, %1, %0" : "=x"(found[1]) : "x"(index.raw), "x"(words_[1]));
    return choose((index & 8) == 0, Word(found[0]), Word(found[1])) & 0xffffffffU;
  }

 private:
  Wide words_[2];
#else
  LOCKSTEP_FN explicit SmallTable(const int* words) : words_(words) {}
  LOCKSTEP_FN Word operator[](Int index) const { return gather(words_, index & 15); }

 private:
  const int* words_;
#endif
};

}  // namespace lockstep
