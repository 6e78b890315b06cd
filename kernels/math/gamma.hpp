// log Gamma and its first two derivatives: the argument is raised by ten, where Stirling's series is exact to
// rounding. Negative arguments go through the reflection formulas.
#pragma once

#include "kernels/math/library.hpp"

namespace lockstep {
namespace series {

constexpr int kGammaShift = 10;
constexpr int kGammaTerms = kSingle ? 3 : 7;

/// The Bernoulli number B(2k + 2).
constexpr double bernoulli(int k) {
  const double numbers[] = {1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30, 5.0 / 66, -691.0 / 2730, 7.0 / 6};
  return numbers[k];
}
struct LogGamma {
  static constexpr double at(int k) { return bernoulli(k) / ((2 * k + 2) * (2 * k + 1)); }
};
struct Digamma {
  static constexpr double at(int k) { return bernoulli(k) / (2 * k + 2); }
};
struct Trigamma {
  static constexpr double at(int k) { return bernoulli(k); }
};

/// x (x + 1) ... (x + 9) with its derivative where x is small, and the argument that is left.
struct Raised {
  Real argument;
  Real product;
  Real slope;
};

LOCKSTEP_FN Raised raise(Real x) {
  Real product = x;
  Real slope = 1;
  LOCKSTEP_UNROLL
  for (int k = 1; k < kGammaShift; ++k) {
    slope = fma(slope, x + k, product);
    product *= x + k;
  }
  const Mask small = x < kGammaShift;
  return {select(small, x + kGammaShift, x), select(small, product, 1), select(small, slope, 0)};
}

}  // namespace series

LOCKSTEP_OUTLINED Real lgamma(Real x) {
  const Mask negative = x < 0;
  const series::Raised raised = series::raise(select(negative, 1 - x, x));
  const Real z = raised.argument;
  const Real tail = series::evaluate<series::LogGamma, series::kGammaTerms>(1 / (z * z)) / z;
  const Real value = (z - Real(0.5)) * log(z) - z + Real(0.91893853320467274178) + tail - log(raised.product);
  if (!any(negative)) return select(x == infinity(), x, value);
  const Real reflected = log(Real(kPi) / abs(sin(Real(kPi) * (x - floor(x))))) - value;
  return select(x == infinity(), x, select(negative, reflected, value));
}

LOCKSTEP_OUTLINED Real digamma(Real x) {
  const Mask negative = x < 0;
  const series::Raised raised = series::raise(select(negative, 1 - x, x));
  const Real inverse = 1 / raised.argument;
  const Real tail = series::evaluate<series::Digamma, series::kGammaTerms>(square(inverse));
  const Real value = log(raised.argument) - inverse * fma(tail, inverse, 0.5) - raised.slope / raised.product;
  if (!any(negative)) return value;
  return select(negative, value - Real(kPi) / tan(Real(kPi) * (x - floor(x))), value);
}

LOCKSTEP_OUTLINED Real trigamma(Real x) {
  const Mask negative = x < 0;
  const Real z = select(negative, 1 - x, x);
  const Real inverse = 1 / (z + series::kGammaShift);
  const Real tail = series::evaluate<series::Trigamma, series::kGammaTerms>(square(inverse));
  Real value = inverse * fma(fma(tail, inverse, 0.5), inverse, 1);
  for (int k = 0; k < series::kGammaShift; ++k) value += 1 / square(z + k);
  if (!any(negative)) return value;
  return select(negative, square(Real(kPi) / sin(Real(kPi) * (x - floor(x)))) - value, value);
}

}  // namespace lockstep
