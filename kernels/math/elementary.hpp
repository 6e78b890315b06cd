// exp, log and the point on a circle, inline. These sit in every inner loop, where a call into SLEEF would spill all
// vector registers. Both back ends run the same arithmetic. The error is at most 3 units in the last place.
#pragma once

#include "kernels/lanes/lanes.hpp"

namespace lockstep {

constexpr double kPi = 3.14159265358979323846;
constexpr double kLog2 = 0.693147180559945309417;
constexpr int kMantissaBits = kSingle ? 23 : 52;
constexpr int kExponentBias = kSingle ? 127 : 1023;
constexpr Scalar kRounder = kSingle ? 0x1.8p23 : 0x1.8p52;  ///< Adding this rounds to a whole number.

namespace series {

constexpr double factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }
struct Exp {
  static constexpr double at(int k) { return 1 / factorial(k); }
};
/// In f32 these three are Taylor's series, in the square of their argument. In f64 they are Chebyshev's interpolants on
/// the range that is used, which reach the last bit in two or three terms fewer.
struct Sine {
  static constexpr int kTerms = kSingle ? 6 : 9;
  static constexpr double at(int k) {
    constexpr double kLong[] = {1,
                                -0.16666666666666666,
                                0.008333333333333316,
                                -0.00019841269841254974,
                                2.7557319219163234e-06,
                                -2.5052107616996182e-08,
                                1.6058977312464087e-10,
                                -7.643970296798572e-13,
                                2.7314447669863995e-15};
    return kSingle ? (k % 2 == 0 ? 1 : -1) / factorial(2 * k + 1) : kLong[k];
  }
};
struct Cosine {
  static constexpr int kTerms = kSingle ? 7 : 9;
  static constexpr double at(int k) {
    constexpr double kLong[] = {1,
                                -0.5,
                                0.04166666666666634,
                                -0.0013888888888860709,
                                2.4801587292446213e-05,
                                -2.755731776732053e-07,
                                2.0876630867422994e-09,
                                -1.1464689885720029e-11,
                                4.6276759850181716e-14};
    return kSingle ? (k % 2 == 0 ? 1 : -1) / factorial(2 * k) : kLong[k];
  }
};
struct TwiceAtanh {
  static constexpr int kTerms = kSingle ? 5 : 8;
  static constexpr double at(int k) {
    constexpr double kLong[] = {2,
                                0.6666666666666693,
                                0.3999999999934565,
                                0.2857142883267973,
                                0.22222183180681265,
                                0.18184588603804439,
                                0.15284232657100633,
                                0.151136808935312};
    return kSingle ? 2.0 / (2 * k + 1) : kLong[k];
  }
};
/// Not series, but the polynomials that begin with 1 and have the least relative error from 2^x on [0, 1].
struct PowerOfTwo {
  static constexpr int kTerms = kSingle ? 6 : 12;
  static constexpr double at(int k) {
    constexpr double kShort[] = {
        1, 0.6931513119414474, 0.2401644491407046, 0.055799915608592696, 0.009017027784574147, 0.0018671309801733178};
    constexpr double kLong[] = {1,
                                0.693147180559946,
                                0.2402265069590633,
                                0.05550410866560239,
                                0.00961812909954915,
                                0.0013333558629662066,
                                0.00015403512306440552,
                                1.525317512140225e-05,
                                1.3208366435613048e-06,
                                1.0253219200385272e-07,
                                6.5594993361388515e-09,
                                6.263523096422591e-10};
    return kSingle ? kShort[k] : kLong[k];
  }
};
struct RoughPowerOfTwo {
  static constexpr int kTerms = 4;
  static constexpr double at(int k) {
    constexpr double kAll[] = {1, 0.695116786, 0.227644991, 0.077067042};
    return kAll[k];
  }
};

/// The first `Terms` terms of a power series, by Horner's rule.
template <class Series, int Terms, int K = 0>
LOCKSTEP_FN Real evaluate(Real z) {
  constexpr auto kCoefficient = static_cast<Scalar>(Series::at(K));
  if constexpr (K + 1 == Terms) {
    return kCoefficient;
  } else {
    return fma(evaluate<Series, Terms, K + 1>(z), z, kCoefficient);
  }
}

/// log((1 + s) / (1 - s)), for |s| <= 0.2.
LOCKSTEP_FN Real log_ratio(Real s) { return s * evaluate<TwiceAtanh, TwiceAtanh::kTerms>(s * s); }

LOCKSTEP_FN Real power_of_two(Real x) { return evaluate<PowerOfTwo, PowerOfTwo::kTerms>(x); }
LOCKSTEP_FN Real rough_power_of_two(Real x) { return evaluate<RoughPowerOfTwo, RoughPowerOfTwo::kTerms>(x); }

struct Fraction {
  Real numerator;
  Real denominator;
};

/// 2^x for |x| <= 1/2, as (even + odd) / (even - odd). Here odd / even is the rational function with the least error
/// from tanh(x log(2) / 2). It takes half the terms of a polynomial, which pays where a division follows anyway.
LOCKSTEP_FN Fraction power_of_two_as_fraction(Real x) {
  const Real z = x * x;
#if LOCKSTEP_F32
  const Real even = z + 20.81891253930183;
  const Real odd_over_x = fma(z, 0.057690226215036416, 7.215285251056672);
#else
  const Real even = fma(z + 233.18411530175445, z, 4368.209685471706);
  const Real odd_over_x = fma(fma(z, 0.023093363404536597, 20.20205977310445), z, 1513.906113789679);
#endif
  return {fma(x, odd_over_x, even), fma(-x, odd_over_x, even)};
}

}  // namespace series

/// 2^n, for whole n within the exponent's range. `kRounder` leaves n in the low bits, from where it is shifted up.
LOCKSTEP_FN Real whole_power_of_two(Real n) {
  return as_real(as_bits(n + (kRounder + kExponentBias)) << kMantissaBits);
}

/// 2^x to one part in 10,000, for x within the exponent's range.
LOCKSTEP_FN Real rough_power_of_two(Real x) {
  const Real whole = floor(x);
  return series::rough_power_of_two(x - whole) * whole_power_of_two(whole);
}

#if !LOCKSTEP_CUDA && LOCKSTEP_VECTOR_BYTES == 64

namespace instruction {

/// x 2^floor(n).
LOCKSTEP_FN Reals scale(Reals x, Reals n) {
  Reals scaled;
  asm("vscalef" LOCKSTEP_PACKED " %2, %1, %0" : "=v"(scaled) : "v"(x), "v"(n));
  return scaled;
}

/// x less the nearest whole number.
LOCKSTEP_FN Reals remainder(Reals x) {
  Reals rest;
  asm("vreduce" LOCKSTEP_PACKED " $8, %1, %0" : "=v"(rest) : "v"(x));
  return rest;
}

/// x - floor(x).
LOCKSTEP_FN Reals fraction(Reals x) {
  Reals rest;
  asm("vreduce" LOCKSTEP_PACKED " $9, %1, %0" : "=v"(rest) : "v"(x));
  return rest;
}

}  // namespace instruction

/// x 2^n, for whole n.
LOCKSTEP_FN Real times_power_of_two(Real x, Real n) {
  return Real::map(LOCKSTEP_EACH_REGISTER(instruction::scale), x, n);
}

/// 2^x.
LOCKSTEP_FN Real power_of_two(Real x) {
  const Real fraction = Real::map(LOCKSTEP_EACH_REGISTER(instruction::fraction), x);
  return times_power_of_two(series::power_of_two(fraction), x);
}

/// 1 / (1 + 2^x).
LOCKSTEP_FN Real falling_sigmoid(Real x) {
  const Real rest = Real::map(LOCKSTEP_EACH_REGISTER(instruction::remainder), x);
  const series::Fraction power = series::power_of_two_as_fraction(rest);
  return power.denominator / (times_power_of_two(power.numerator, x - rest) + power.denominator);
}

#else

LOCKSTEP_FN Real times_power_of_two(Real x, Real n) {
  const Real half = fma(n, 0.5, kRounder) - kRounder;  // Two factors, since 2^n itself may overflow.
  return x * whole_power_of_two(half) * whole_power_of_two(n - half);
}

/// 2^x, without subnormal numbers. At the two bounds, the exponent's bits are those of 0 and of infinity.
LOCKSTEP_FN Real power_of_two(Real x) {
  const Real bounded = max(min(x, kExponentBias + 1), -kExponentBias);
  const Real whole = floor(bounded);
  return series::power_of_two(bounded - whole) * whole_power_of_two(whole);
}

/// 1 / (1 + 2^x).
LOCKSTEP_FN Real falling_sigmoid(Real x) {
  const Real bounded = max(min(x, kExponentBias + 1), -kExponentBias);
  const Real biased = bounded + (kRounder + kExponentBias);
  const Real whole = biased - (kRounder + kExponentBias);
  const series::Fraction power = series::power_of_two_as_fraction(bounded - whole);
  return power.denominator / fma(power.numerator, as_real(as_bits(biased) << kMantissaBits), power.denominator);
}

#endif

/// exp for x that is known to be below 1000 in size, or NaN.
LOCKSTEP_FN Real exp_bounded(Real x) {
  constexpr Scalar kHigh = kSingle ? 0x1.62e4p-1 : 0x1.62e42feep-1;
  constexpr Scalar kLow = kSingle ? 0x1.7f7d1cp-20 : 0x1.a39ef35793c76p-33;
  const Real n = fma(x, 1 / kLog2, kRounder) - kRounder;
  const Real rest = fma(n, -kLow, fma(n, -kHigh, x));
  return times_power_of_two(series::evaluate<series::Exp, (kSingle ? 7 : 13)>(rest), n);
}

constexpr Scalar kExpReach = kSingle ? 110 : 760;  ///< Beyond this, exp is 0 or infinite.

LOCKSTEP_FN Real exp(Real x) { return exp_bounded(max(min(x, kExpReach), -kExpReach)); }

/// log for x that is known to be positive, finite and normal.
LOCKSTEP_FN Real log_positive(Real x) {
  // x = 2^exponent mantissa, with the mantissa between the roots of 1/2 and 2. It takes no conversion from integers and
  // no signed shift, which AVX2 lacks for 64 bits.
  const RealBits least = as_bits(Real(0.70710678));
  const RealBits moved = as_bits(x) + (as_bits(Real(1)) - least);
  const Real mantissa = as_real((moved & ((ScalarBits{1} << kMantissaBits) - 1)) + least);
  const Real exponent = as_real((moved >> kMantissaBits) | as_bits(Real(kRounder))) - (kRounder + kExponentBias);
  return fma(exponent, kLog2, series::log_ratio((mantissa - 1) / (mantissa + 1)));
}

/// Subnormal numbers count as zero.
LOCKSTEP_FN Real log(Real x) {
  constexpr Scalar kSmallest = kSingle ? 0x1p-126 : 0x1p-1022;
  const Real edge = select(x < 0, not_a_number(), select(x < kSmallest, -infinity(), x));
  return select(x >= kSmallest && x < infinity(), log_positive(x), edge);
}

LOCKSTEP_FN Real log1p(Real x) {
  const Real rounded = x + 1;
  return log(rounded) + select(rounded > 0 && x < 1, (x - (rounded - 1)) / rounded, 0);
}

/// log(1 + t), for t in [0, 1].
LOCKSTEP_FN Real log1p_unit(Real t) {
  const Mask large = t > 0.5;
  return series::log_ratio(select(large, t - 1, t) / (t + select(large, 3, 2))) + select(large, kLog2, 0);
}

LOCKSTEP_FN Real log1p_exp(Real x) { return max(x, 0) + log1p_unit(exp_bounded(max(-abs(x), -kExpReach))); }
LOCKSTEP_FN Real log_sum_exp(Real a, Real b) { return max(a, b) + log1p_exp(select(a == b, 0, -abs(a - b))); }
LOCKSTEP_FN Real inv_logit(Real x) { return 1 / (1 + exp(-x)); }
/// `inv_logit` in half the instructions, for gradients. Its error is also that of rounding x once more.
LOCKSTEP_FN Real log1p_exp_slope(Real x) { return falling_sigmoid(x * Real(-1 / kLog2)); }

struct Direction {
  Real cosine;
  Real sine;
};

/// The point at angle 2 pi (turn - 1/2), for turn in [0, 1], by doubling an angle whose series is short.
LOCKSTEP_FN Direction on_circle(Real turn) {
  const Real half = (turn - Real(0.5)) * Real(kPi);
  const Real sine = half * series::evaluate<series::Sine, series::Sine::kTerms>(half * half);
  const Real cosine = series::evaluate<series::Cosine, series::Cosine::kTerms>(half * half);
  return {(cosine - sine) * (cosine + sine), 2 * sine * cosine};
}

}  // namespace lockstep
