// A double for each lane. In f32 that takes two registers, which a compiler's own vectors would handle very slowly.
#pragma once

#include "kernels/lanes/instructions.hpp"

namespace lockstep {

struct Doubles {
  static constexpr int kEach = LOCKSTEP_VECTOR_BYTES / 8;
  typedef Raw<double, kEach> Part __attribute__((aligned(8)));  // NOLINT(modernize-use-using): GCC needs typedef
  Part low;
  Part high;  ///< Unused in f64.

  friend LOCKSTEP_FN Doubles operator+(Doubles a, Doubles b) { return {a.low + b.low, a.high + b.high}; }
  friend LOCKSTEP_FN Doubles operator-(Doubles a, double b) { return {a.low - b, a.high - b}; }
};

LOCKSTEP_FN Doubles to_doubles(Real x) {
#if !LOCKSTEP_F32
  return {x.raw, x.raw};
#elif LOCKSTEP_VECTOR_BYTES == 16
  return {Doubles::Part{x.raw[0], x.raw[1]}, Doubles::Part{x.raw[2], x.raw[3]}};
#else
  Raw<double, Doubles::kEach> low;
  Raw<double, Doubles::kEach> high;
#if LOCKSTEP_VECTOR_BYTES == 64
  asm("vextractf32x8 $1, %2, %t1\n\tvcvtps2pd %t1, %1\n\tvcvtps2pd %t2, %0" : "=v"(low), "=&v"(high) : "v"(x.raw));
#else
  asm("vextractf128 $1, %2, %x1\n\tvcvtps2pd %x1, %1\n\tvcvtps2pd %x2, %0" : "=x"(low), "=&x"(high) : "x"(x.raw));
#endif
  return {low, high};
#endif
}

/// Rounds once on any CPU, so that processes on integers have the same statistics everywhere.
LOCKSTEP_FN Doubles squared_plus(Doubles x, Doubles total) {
  const auto fused = [](Doubles::Part a, Doubles::Part c) LOCKSTEP_LAMBDA -> Doubles::Part {
#if LOCKSTEP_VECTOR_BYTES > 16
    return multiply_add(a, a, c);
#else
    return Doubles::Part{__builtin_fma(a[0], a[0], c[0]), __builtin_fma(a[1], a[1], c[1])};
#endif
  };
  return {fused(x.low, total.low), kSingle ? fused(x.high, total.high) : total.high};
}

LOCKSTEP_FN Doubles load_doubles(const double* from) {
  const auto* parts = reinterpret_cast<const Doubles::Part*>(from);
  return {parts[0], parts[kSingle ? 1 : 0]};
}

LOCKSTEP_FN void store_doubles(double* to, Doubles x) {
  auto* parts = reinterpret_cast<Doubles::Part*>(to);
  parts[0] = x.low;
  if constexpr (kSingle) parts[1] = x.high;
}

LOCKSTEP_FN void add_to(double* to, Int x) {
  Raw<double> sums;
  __builtin_memcpy(&sums, to, sizeof sums);
  sums += __builtin_convertvector(x.raw, Raw<double>);
  __builtin_memcpy(to, &sums, sizeof sums);
}

}  // namespace lockstep
