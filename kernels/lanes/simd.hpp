// Lanes as the compiler's generic vectors, a chain to each.
#pragma once

#include "kernels/platform.hpp"

#if defined(__AVX512F__) && defined(__AVX512DQ__) && defined(__AVX512VL__)
#define LOCKSTEP_VECTOR_BYTES 64
#elif defined(__AVX2__) && defined(__FMA__)
#define LOCKSTEP_VECTOR_BYTES 32
#else
#define LOCKSTEP_VECTOR_BYTES 16
#endif

namespace lockstep {

constexpr int kWidth = LOCKSTEP_VECTOR_BYTES / sizeof(Scalar);
constexpr int kRegisters = LOCKSTEP_VECTOR_BYTES == 64 ? 32 : 16;

template <class T, int Count = kWidth>
struct RawOf {
  typedef T Type __attribute__((vector_size(Count * sizeof(T))));  // NOLINT(modernize-use-using): GCC needs typedef
};
template <class T, int Count = kWidth>
using Raw = typename RawOf<T, Count>::Type;
using Wide = Raw<u64, LOCKSTEP_VECTOR_BYTES / 8>;
using Byte = Raw<u8>;

struct Mask {
  Raw<Signed> raw;
  friend LOCKSTEP_FN Mask operator&&(Mask a, Mask b) { return {a.raw & b.raw}; }
  friend LOCKSTEP_FN Mask operator||(Mask a, Mask b) { return {a.raw | b.raw}; }
  friend LOCKSTEP_FN Mask operator!(Mask a) { return {~a.raw}; }
};

/// Wraps a raw vector so that any number converts to it, as to a scalar.
template <class T>
struct Lanes {
  Raw<T> raw;

  Lanes() = default;
  LOCKSTEP_FN Lanes(Raw<T> lanes) : raw(lanes) {}
  template <class Number>
  requires requires(Number n) { static_cast<T>(n); }
  LOCKSTEP_FN Lanes(Number n) : raw(static_cast<T>(n) - Raw<T>{}) {}

  friend LOCKSTEP_FN Lanes operator-(Lanes a) { return -a.raw; }
  friend LOCKSTEP_FN Lanes operator+(Lanes a, Lanes b) { return a.raw + b.raw; }
  friend LOCKSTEP_FN Lanes operator-(Lanes a, Lanes b) { return a.raw - b.raw; }
  friend LOCKSTEP_FN Lanes operator*(Lanes a, Lanes b) { return a.raw * b.raw; }
  friend LOCKSTEP_FN Lanes operator/(Lanes a, Lanes b) { return a.raw / b.raw; }
  friend LOCKSTEP_FN Lanes operator&(Lanes a, Lanes b) { return a.raw & b.raw; }
  friend LOCKSTEP_FN Lanes operator|(Lanes a, Lanes b) { return a.raw | b.raw; }
  friend LOCKSTEP_FN Lanes operator^(Lanes a, Lanes b) { return a.raw ^ b.raw; }
  friend LOCKSTEP_FN Lanes operator<<(Lanes a, int bits) { return a.raw << bits; }
  friend LOCKSTEP_FN Lanes operator>>(Lanes a, int bits) { return a.raw >> bits; }
  friend LOCKSTEP_FN Mask operator<(Lanes a, Lanes b) { return {a.raw < b.raw}; }
  friend LOCKSTEP_FN Mask operator>(Lanes a, Lanes b) { return {a.raw > b.raw}; }
  friend LOCKSTEP_FN Mask operator<=(Lanes a, Lanes b) { return {a.raw <= b.raw}; }
  friend LOCKSTEP_FN Mask operator>=(Lanes a, Lanes b) { return {a.raw >= b.raw}; }
  friend LOCKSTEP_FN Mask operator==(Lanes a, Lanes b) { return {a.raw == b.raw}; }
  friend LOCKSTEP_FN Mask operator!=(Lanes a, Lanes b) { return {a.raw != b.raw}; }
  LOCKSTEP_FN Lanes& operator+=(Lanes b) { return *this = *this + b; }
  LOCKSTEP_FN Lanes& operator-=(Lanes b) { return *this = *this - b; }
  LOCKSTEP_FN Lanes& operator*=(Lanes b) { return *this = *this * b; }
  LOCKSTEP_FN Lanes& operator/=(Lanes b) { return *this = *this / b; }
};

using Real = Lanes<Scalar>;
using Int = Lanes<Signed>;
using Word = Lanes<Unsigned>;

LOCKSTEP_FN Real select(Mask mask, Real yes, Real no) { return mask.raw ? yes.raw : no.raw; }
template <class T>
LOCKSTEP_FN Lanes<T> choose(Mask mask, Lanes<T> yes, Lanes<T> no) {
  return mask.raw ? yes.raw : no.raw;
}

LOCKSTEP_FN Scalar first_lane(Real x) { return x.raw[0]; }
LOCKSTEP_FN Real to_real(Int x) { return __builtin_convertvector(x.raw, Raw<Scalar>); }
LOCKSTEP_FN Int to_int(Real x) { return __builtin_convertvector(x.raw, Raw<Signed>); }
LOCKSTEP_FN Int as_int(Word x) { return reinterpret_cast<Raw<Signed>>(x.raw); }
LOCKSTEP_FN Word as_word(Int x) { return reinterpret_cast<Raw<Unsigned>>(x.raw); }
LOCKSTEP_FN Real abs(Real x) { return bit_cast<Real>(bit_cast<Word>(x) & Word(~Unsigned{0} >> 1)); }

LOCKSTEP_FN Word consecutive(u32 first) {
  Raw<Unsigned> lanes{};
  LOCKSTEP_UNROLL
  for (int lane = 0; lane < kWidth; ++lane) lanes[lane] = lane;
  return lanes + first;
}

LOCKSTEP_FN Real load(const Scalar* from) {
  Raw<Scalar> lanes;
  __builtin_memcpy(&lanes, from, sizeof lanes);
  return lanes;
}
LOCKSTEP_FN void store(Scalar* to, Real x) {
  typedef Raw<Scalar> Unaligned __attribute__((aligned(sizeof(Scalar))));  // NOLINT(modernize-use-using)
  *reinterpret_cast<Unaligned*>(to) = x.raw;
}
LOCKSTEP_FN Word gather(const int* table, Int index) {
  Raw<Unsigned> lanes{};
  LOCKSTEP_UNROLL
  for (int lane = 0; lane < kWidth; ++lane) lanes[lane] = static_cast<u32>(table[index.raw[lane]]);
  return lanes;
}

template <class Function>
LOCKSTEP_FN Real each_lane(Real x, Function function) {
  for (int lane = 0; lane < kWidth; ++lane) x.raw[lane] = static_cast<Scalar>(function(x.raw[lane]));
  return x;
}

}  // namespace lockstep
