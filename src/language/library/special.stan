// Special functions. A `forward` function is differentiated forward, so that its loops need no tape and no limit.

// The rounding of the arithmetic in which x is held.
real lockstep_epsilon(real x) { return lockstep_pick(1 + 1e-10 * (x == x) == 1, 1.2e-7, 2.2e-16); }

// lgamma(x) less Stirling's formula, from 100 up.
real lockstep_stirling(real x) { return (1.0 / 12 - (1.0 / 360 - 1 / (1260 * square(x))) / square(x)) / x; }

// The log density at r of a gamma law with mean 1, in two parts. Their usual terms would cancel for a large shape.
// r must be no product, which r - 1 would take unrounded and the logarithm rounded.
real lockstep_gamma_shape(real r, real a) { return lmultiply(a - 1, r) - a * (r - 1); }
real lockstep_gamma_height(real a) { return a >= 100 ? log(a / (2 * pi())) / 2 - lockstep_stirling(a) : a * (log(a) - 1) - lgamma(a); }

// lgamma(x + n) - lgamma(x). For large x the two would cancel, so the difference is taken in Stirling's formula.
real lockstep_log_rising(real x, real n) {
  return x >= 100 && x + n >= 100
           ? (x + n - 0.5) * log1p(n / x) + n * (log(x) - 1) + lockstep_stirling(x + n) - lockstep_stirling(x)
           : lgamma(x + n) - lgamma(x);
}
// The same for n under 1e-5, where that difference would be mostly rounding.
real lockstep_log_rising_slightly(real x, real n) { return n * digamma(1 + x + n / 2) - log1p(n / x); }
real log_rising_factorial(real x, real n) {
  require(x > 0, "the first argument must be positive", x);
  return lockstep_log_rising(x, n);
}
real log_falling_factorial(real x, real n) {
  require(x > 0, "the first argument must be positive", x);
  return lockstep_log_rising(x - n + 1, n);
}
real rising_factorial(real x, int n) {
  require(n >= 0, "the number of factors must not be negative", n);
  real total = 1;
  for (k in 1:n) total *= x + k - 1;
  return total;
}
real falling_factorial(real x, int n) { return rising_factorial(x - n + 1, n); }

real tgamma(real x) { return exp(lgamma(x)) * lockstep_pick(x < 0 && fmod(floor(x), 2) != 0, -1.0, 1.0); }
real lbeta(real a, real b) {
  require(a >= 0 && b >= 0, "the arguments must not be negative");
  real small = lockstep_pick(a < b, a, b);
  return lgamma(small) - lockstep_log_rising(lockstep_pick(a < b, b, a), small);
}
real beta(real a, real b) { return exp(a >= 0 && b >= 0 ? lbeta(a, b) : lgamma(a) + lgamma(b) - lgamma(a + b)); }
real lchoose(real n, real k) {
  require(n >= -1 && k >= -1 && n - k >= -1, "n, k and n - k must each be at least -1");
  real fewer = lockstep_pick(2 * k < n, k, n - k);
  return lockstep_log_rising(n - fewer + 1, fewer) - lgamma(fewer + 1);
}
real binomial_coefficient_log(real n, real k) { return lchoose(n, k); }
int choose(int n, int k) { return k > n ? 0 : to_int(round(exp(lchoose(n, k)))); }
real lmgamma(int k, real x) {
  real total = k * (k - 1) / 4.0 * log(pi());
  for (j in 1:k) total += lgamma(x + (1 - j) / 2.0);
  return total;
}

real Phi(real x) { return erfc(-x / sqrt2()) / 2; }
real Phi_approx(real x) { return inv_logit(0.07056 * x^3 + 1.5976 * x); }

// The log of the normal's upper tail over its density, from 12 up, by the asymptotic series.
real lockstep_log_far_mills_ratio(real x) {
  real u = 1 / square(x);
  return log((1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u * (1 - 9 * u * (1 - 11 * u * (1 - 13 * u))))))) / x);
}

// Far out erfc underflows, and that series takes over.
real lockstep_log_Phi(real x) {
  real far = max(abs(x), 12.0);
  real log_far = lockstep_log_far_mills_ratio(far) - square(far) / 2 - 0.91893853320467274178;
  real tail = abs(x) > 12 ? exp(log_far) : erfc(abs(x) / sqrt2()) / 2;
  return x < -12 ? log_far : (x < 0 ? log(tail) : log1m(tail));
}

// The log of the mass between two points, from the log masses below and above each. The smaller pair has more digits.
real lockstep_log_between(real below_first, real below_last, real above_first, real above_last) {
  int left = below_first < above_last;
  return log_diff_exp(lockstep_pick(left, below_last, above_first), lockstep_pick(left, below_first, above_last));
}

// Newton's method on log Phi, which is concave, from a start on its left. Only the last step carries a gradient.
real std_normal_log_qf(real log_p) {
  require(log_p <= 0, "a log probability must not be positive", log_p);
  real wanted = log_p < -log2() ? log_p : log1m_exp(log_p);
  real x = -sqrt(-2 * lockstep_detach(wanted));
  for (k in 1:7) {
    real from = lockstep_detach(x);
    real value = lockstep_log_Phi(from);
    x = from + (wanted - value) * exp(value + square(from) / 2 + 0.91893853320467274178);
  }
  real left = lockstep_pick(wanted == negative_infinity(), wanted, x);
  return lockstep_pick(log_p < -log2(), left, -left);
}
real inv_Phi(real p) {
  lockstep_probability(p);
  return std_normal_log_qf(log(p));
}
real std_normal_qf(real p) { return inv_Phi(p); }
real inv_erfc(real x) { return -inv_Phi(x / 2) / sqrt2(); }

// 2 (mu - log1p(mu)) / mu^2, which is 1 at 0, for mu from -1/2 to 1/2.
real lockstep_log1p_remainder(real mu) {
  real series = 0;
  real small = lockstep_pick(abs(mu) < 0.1, mu, 0.0);
  for (k in 0:15) series = 2.0 / (17 - k) - small * series;
  return abs(mu) < 0.1 ? series : (abs(mu) > 0.5 ? 1.0 : 2 * (mu - log1p(mu)) / square(mu));
}

// A continued fraction ends early at a whole shape, but its derivative by that shape does not.
real lockstep_least_terms(real shape) { return lockstep_is_data(shape) ? 0 : 100 * (abs(shape - round(shape)) < 1e-4); }

// The log of the smaller tail of a gamma law with a large shape, at a (1 + mu), by Temme's expansion.
real lockstep_temme(real a, real mu, real remainder) {
  real eta = mu * sqrt(remainder);
  real terms = abs(eta) < 0.01 ? -1.0 / 3 + eta * (1.0 / 12 + eta * (eta / 864 - 2.0 / 135)) - (1.0 / 540 + eta / 288) / a
                               : 1 / mu - 1 / eta + (1 / eta^3 - 1 / mu^3 - 1 / mu^2 - 1 / (12 * mu)) / a;
  real side = lockstep_pick(mu < 0, -1.0, 1.0);
  real leading = lockstep_log_Phi(-side * eta * sqrt(a));
  return leading + log1p(side * terms / sqrt(2 * pi() * a) * exp(-a * square(eta) / 2 - leading));
}

// With a shape a under 1e-5, a lower tail is so near 1 that its complement needs the series for the difference from 1:
// log(1 + a sum of t(k) / (a + k)), where t(k) / t(k - 1) = (first + k * growth) / k.
real lockstep_log_small_shape_series(real a, real first, real growth) {
  real term = 1;
  real total = 0;
  real k = 0;
  while (k < 60 && a < 1e-5) {  // The test of a lets a register skip this where no chain needs it.
    k += 1;
    term *= (first + k * growth) / k;
    total += term / (a + k);
  }
  return log1p(a * total);
}

// The log of the regularised incomplete gamma function, lower or upper: the series for the lower tail below a + 1,
// and Lentz's evaluation of the continued fraction for the upper tail above it.
forward real lockstep_log_gamma_tail(real a, real x, int upper) {
  real mu = (x - a) / a;
  int central = a > 1e5 && abs(mu) < 0.3;
  int lower = lockstep_pick(central, x < a, x < a + 1);
  real value = 1 / lockstep_pick(lower, a, x + 1 - a);
  real d = value;
  real c = 1e30;
  real change = !central && x < positive_infinity();
  real k = 0;
  real least = change * !lower * lockstep_least_terms(a);
  while (change > 2 * lockstep_epsilon(change) || k < least) {
    k += 1;
    if (lower) {
      d *= x / (a + k);
      value += d;
      change = d / value;
    } else {
      real b = x + 1 - a + 2 * k;
      d = 1 / (b + k * (a - k) * d);
      c = b + k * (a - k) / c;
      value *= c * d;
      change = abs(c * d - 1);
    }
  }
  real remainder = lockstep_log1p_remainder(mu);
  real factor = a < 100 || abs(mu) > 0.5 ? a * log(x) - x - lgamma(a)
                                         : log(a / (2 * pi())) / 2 - a * square(mu) * remainder / 2 - lockstep_stirling(a);
  real tail = central ? lockstep_temme(a, mu, remainder) : (x == positive_infinity() ? negative_infinity() : factor + log(value));
  if (a < 1e-5 && lower) tail = a * log(x) - lockstep_log_rising_slightly(1, a) + lockstep_log_small_shape_series(a, -x, 0);
  return lower != upper ? tail : log1m_exp(tail);
}
real gamma_p(real a, real x) { return exp(gamma_lcdf(x | a, 1)); }
real gamma_q(real a, real x) { return exp(gamma_lccdf(x | a, 1)); }

// The log of the regularised incomplete beta function at point = 1 - rest, by the continued fraction on whichever side
// it converges quickly. Where one shape dwarfs the other that loses its digits, and the law is a gamma law's.
forward real lockstep_log_beta_tail(real first, real second, real point, real rest) {
  real log_point = point < 0.5 ? log(point) : log1m(rest);
  real log_rest = point < 0.5 ? log1m(point) : log(rest);
  int lopsided = max(first, second) > 1e6 * max(min(first, second), 1.0);
  int direct = point < 0.5 ? point < (first + 1) / (first + second + 2) : rest > (second + 1) / (first + second + 2);
  real a = lockstep_pick(direct, first, second);
  real b = lockstep_pick(direct, second, first);
  real x = lockstep_pick(direct, point, rest);
  real c = 1;
  real d = 1 / (1 - (a + b) * x / (a + 1));
  real value = d;
  real change = !lopsided;
  real k = 0;
  real least = change * lockstep_pick(direct, lockstep_least_terms(second), lockstep_least_terms(first));
  while (change > 4 * lockstep_epsilon(change) || k < least) {
    k += 1;
    real even = k * (b - k) * x / ((a + 2 * k - 1) * (a + 2 * k));
    real odd = -(a + k) * (a + b + k) * x / ((a + 2 * k) * (a + 2 * k + 1));
    real half_d = 1 / (1 + even * d);
    real half_c = 1 + even / c;
    d = 1 / (1 + odd * half_d);
    c = 1 + odd / half_c;
    value *= half_c * half_d * c * d;
    change = abs(c * d - 1);
  }
  if (lopsided) {
    real small = min(first, second);
    real scale = max(first, second) + (small - 1) / 2;
    return lockstep_log_gamma_tail(small, -scale * lockstep_pick(first > second, log_point, log_rest), first > second);
  }
  real tail = first * log_point + second * log_rest - lbeta(first, second) + log(value / a);
  if (a < 1e-5)
    tail = a * lockstep_pick(direct, log_point, log_rest) + lockstep_log_rising_slightly(b, a) - lockstep_log_rising_slightly(1, a)
           + lockstep_log_small_shape_series(a, -b * x, x);
  return direct ? tail : log1m_exp(tail);
}
real inc_beta(real a, real b, real x) { return exp(beta_lcdf(x | a, b)); }

// log I_v(x) - x: the power series, rescaled as it grows, or for large x Hankel's expansion.
forward real lockstep_log_scaled_bessel(real v, real x) {
  int far = x > 25 + square(v) / 2;
  real term = 1;
  real total = 1;
  real shift = 0;
  real k = 0;
  while (k < 2 || abs(term) > lockstep_epsilon(term) * total / 4 || (far && k < 16)) {
    k += 1;
    term *= far ? (square(2 * k - 1) - 4 * square(v)) / (8 * k * x) : square(x / 2) / (k * (k + v));
    total += term;
    real scale = lockstep_pick(total > 1e15, 1e-15, 1.0);
    term *= scale;
    total *= scale;
    shift += (scale < 1) * 15 * log10();
  }
  return log(total) + (far ? -log(2 * pi() * x) / 2 : shift + lmultiply(v, x / 2) - lgamma(v + 1) - x);
}
real log_modified_bessel_first_kind(real v, real x) {
  require(v >= -1, "the order must be at least -1", v);
  require(x >= 0, "the argument must not be negative", x);
  return lockstep_log_scaled_bessel(lockstep_pick(v == -1, 1.0, v), x) + x;
}
real modified_bessel_first_kind(int v, real x) {
  return exp(log_modified_bessel_first_kind(abs(v), abs(x))) * lockstep_pick(x < 0 && v % 2 != 0, -1.0, 1.0);
}

real lockstep_owens_integrand(real u, real gap, real h, real a) {
  return a * exp(-square(h) * (1 + square(a * u)) / 2) / (2 * pi() * (1 + square(a * u)));
}
real owens_t(real h, real a) { return lockstep_integral(lockstep_owens_integrand, 0, 1, 1e-10, h, a); }
