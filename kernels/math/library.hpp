// The rest of <math.h> on lanes: SLEEF with AVX-512 and AVX2, CUDA's library on the GPU, and libm elsewhere.
#pragma once

#include "kernels/math/elementary.hpp"

// SLEEF names a function after its type, width, accuracy and instruction set, which only pasting can spell.
// NOLINTBEGIN(bugprone-macro-parentheses)
#if LOCKSTEP_CUDA
#define LOCKSTEP_UNARY(name, ulp) \
  LOCKSTEP_FN Real name(Real x) { return ::name(x); }
#define LOCKSTEP_BINARY(name, ulp) \
  LOCKSTEP_FN Real name(Real x, Real y) { return ::name(x, y); }
#elif LOCKSTEP_VECTOR_BYTES > 16
#if LOCKSTEP_VECTOR_BYTES == 64 && LOCKSTEP_F32
#define LOCKSTEP_SLEEF(name, ulp) Sleef_##name##f16_##ulp##avx512f
#elif LOCKSTEP_VECTOR_BYTES == 64
#define LOCKSTEP_SLEEF(name, ulp) Sleef_##name##d8_##ulp##avx512f
#elif LOCKSTEP_F32
#define LOCKSTEP_SLEEF(name, ulp) Sleef_##name##f8_##ulp##avx2
#else
#define LOCKSTEP_SLEEF(name, ulp) Sleef_##name##d4_##ulp##avx2
#endif
#define LOCKSTEP_UNARY(name, ulp)                                                       \
  extern "C" __attribute__((const)) Raw<Scalar> LOCKSTEP_SLEEF(name, ulp)(Raw<Scalar>); \
  LOCKSTEP_FN Real name(Real x) { return Real::map(&LOCKSTEP_SLEEF(name, ulp), x); }
#define LOCKSTEP_BINARY(name, ulp)                                                                   \
  extern "C" __attribute__((const)) Raw<Scalar> LOCKSTEP_SLEEF(name, ulp)(Raw<Scalar>, Raw<Scalar>); \
  LOCKSTEP_FN Real name(Real x, Real y) { return Real::map(&LOCKSTEP_SLEEF(name, ulp), x, y); }
#else
#define LOCKSTEP_UNARY(name, ulp)                                                                   \
  LOCKSTEP_FN Real name(Real x) {                                                                   \
    Scalar results[kWidth];                                                                         \
    for (int k = 0; k < kWidth; ++k) results[k] = static_cast<Scalar>(__builtin_##name(x.lane(k))); \
    return load(results);                                                                           \
  }
#define LOCKSTEP_BINARY(name, ulp)                                                                             \
  LOCKSTEP_FN Real name(Real x, Real y) {                                                                      \
    Scalar results[kWidth];                                                                                    \
    for (int k = 0; k < kWidth; ++k) results[k] = static_cast<Scalar>(__builtin_##name(x.lane(k), y.lane(k))); \
    return load(results);                                                                                      \
  }
#endif
// NOLINTEND(bugprone-macro-parentheses)

namespace lockstep {

LOCKSTEP_UNARY(sin, u35)
LOCKSTEP_UNARY(cos, u35)
LOCKSTEP_UNARY(tan, u35)
LOCKSTEP_UNARY(asin, u35)
LOCKSTEP_UNARY(acos, u35)
LOCKSTEP_UNARY(atan, u35)
LOCKSTEP_UNARY(tanh, u10)
LOCKSTEP_UNARY(expm1, u10)
LOCKSTEP_UNARY(erf, u10)
LOCKSTEP_UNARY(erfc, u15)
LOCKSTEP_BINARY(pow, u10)
LOCKSTEP_BINARY(atan2, u35)

}  // namespace lockstep
