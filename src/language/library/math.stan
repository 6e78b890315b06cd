// Scalar functions, in terms of the primitives in lower/builtins.cpp, so that their gradients come free.
// Each also applies to the elements of containers. `require(condition, message, value)` refuses data that fail it,
// and rejects parameters that do.

real pi() { return 3.14159265358979323846; }
real e() { return 2.71828182845904523536; }
real sqrt2() { return 1.41421356237309504880; }
real log2() { return 0.69314718055994530942; }
real log10() { return 2.30258509299404568402; }
real machine_precision() { return 2.220446049250313e-16; }

real square(real x) { return x * x; }
real cbrt(real x) { return lockstep_pick(x < 0, -1.0, 1.0) * pow(abs(x), 1.0 / 3); }
real inv(real x) { return 1 / x; }
real inv_sqrt(real x) { return 1 / sqrt(x); }
real inv_square(real x) { return 1 / (x * x); }
real exp2(real x) { return exp(x * log2()); }
real log2(real x) { return log(x) / log2(); }
real log10(real x) { return log(x) / log10(); }
real hypot(real x, real y) { return sqrt(x * x + y * y); }
real fma(real x, real y, real z) { return x * y + z; }
real fmin(real x, real y) { return lockstep_pick(x != x, y, min(x, y)); }
real fmax(real x, real y) { return lockstep_pick(x != x, y, max(x, y)); }
real fdim(real x, real y) { return max(x - y, 0.0); }
real ceil(real x) { return -floor(-x); }
real trunc(real x) { return lockstep_pick(x < 0, ceil(x), floor(x)); }
real round(real x) { return trunc(x) + trunc(2 * (x - trunc(x))); }
real fmod(real x, real y) { return x - y * trunc(x / y); }
int to_int(real x) { return lockstep_whole(trunc(x)); }
real step(real x) { return x >= 0; }
int int_step(real x) { return x > 0; }
int is_nan(real x) { return x != x; }
int is_inf(real x) { return abs(x) == positive_infinity(); }
real if_else(int condition, real yes, real no) { return lockstep_pick(condition, yes, no); }

real sinh(real x) { return (expm1(x) - expm1(-x)) / 2; }
real cosh(real x) { return (exp(x) + exp(-x)) / 2; }
real asinh(real x) {
  real magnitude = log1p(abs(x) + x * x / (1 + sqrt(1 + x * x)));
  return lockstep_pick(x < 0, -magnitude, magnitude);
}
real acosh(real x) { return log(x + sqrt(x * x - 1)); }
real atanh(real x) { return (log1p(x) - log1p(-x)) / 2; }

real log1m(real x) { return log1p(-x); }
real logit(real p) { return log(p / (1 - p)); }
real log_inv_logit(real x) { return -log1p_exp(-x); }
real log1m_inv_logit(real x) { return -log1p_exp(x); }
real inv_cloglog(real x) { return -expm1(-exp(x)); }
real log1m_exp(real x) { return x > -0.7 ? log(-expm1(x)) : log1p(-exp(x)); }
real log_diff_exp(real a, real b) { return a + log1m_exp(b - a); }
real log_inv_logit_diff(real a, real b) { return log1m_exp(b - a) - log1p_exp(-a) - log1p_exp(b); }
real log_mix(real theta, real a, real b) { return log_sum_exp(log(theta) + a, log1m(theta) + b); }
// 0 log 0 is 0.
real lmultiply(real a, real b) { return a * log(lockstep_pick(a == 0 && b == 0, 1.0, b)); }
real multiply_log(real a, real b) { return lmultiply(a, b); }
real lockstep_times_log1m(real a, real b) { return a * log1m(lockstep_pick(a == 0 && b == 1, 0.0, b)); }
real lockstep_support(real inside) { return lockstep_pick(inside != 0, 0.0, negative_infinity()); }

real tgamma(real x) { return exp(lgamma(x)) * lockstep_pick(x < 0 && fmod(floor(x), 2) != 0, -1.0, 1.0); }
real lbeta(real a, real b) { return lgamma(a) + lgamma(b) - lgamma(a + b); }
real beta(real a, real b) { return exp(lbeta(a, b)); }
real lchoose(real n, real k) { return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1); }
real binomial_coefficient_log(real n, real k) { return lchoose(n, k); }
int choose(int n, int k) { return k > n ? 0 : to_int(round(exp(lchoose(n, k)))); }
real log_rising_factorial(real x, real n) { return lgamma(x + n) - lgamma(x); }
real log_falling_factorial(real x, real n) { return lgamma(x + 1) - lgamma(x - n + 1); }
real lmgamma(int k, real x) {
  real total = k * (k - 1) / 4.0 * log(pi());
  for (j in 1:k) total += lgamma(x + (1 - j) / 2.0);
  return total;
}

real Phi(real x) { return erfc(-x / sqrt2()) / 2; }
real Phi_approx(real x) { return inv_logit(0.07056 * x^3 + 1.5976 * x); }

// Far to the left erfc underflows, and its asymptotic series takes over.
real lockstep_log_Phi(real x) {
  real tail = erfc(min(abs(x), 12.0) / sqrt2()) / 2;
  real far = min(x, -12.0);
  real u = 1 / square(far);
  real series = 1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u * (1 - 9 * u * (1 - 11 * u * (1 - 13 * u))))));
  return x < -12 ? log(-series / far) - square(far) / 2 - 0.91893853320467274178 : (x < 0 ? log(tail) : log1m(tail));
}

// Newton's method on log Phi, which is concave, from a start on its left. Only the last step carries a gradient.
real inv_Phi(real p) {
  real wanted = log(min(p, 1 - p));
  real x = -sqrt(-2 * lockstep_detach(wanted));
  for (k in 1:7) {
    real from = lockstep_detach(x);
    real value = lockstep_log_Phi(from);
    x = from + (wanted - value) * exp(value + square(from) / 2 + 0.91893853320467274178);
  }
  real left = lockstep_pick(wanted == negative_infinity(), wanted, x);
  return lockstep_pick(p > 0.5, -left, left);
}
real std_normal_qf(real p) { return inv_Phi(p); }

// The log of the regularised incomplete gamma function, lower or upper: the series for the lower tail below a + 1,
// and Lentz's evaluation of the continued fraction for the upper tail above it.
real lockstep_log_gamma_tail(real a, real x, int upper) {
  int small = x < a + 1;
  real value = 1 / lockstep_pick(small, a, x + 1 - a);
  real d = value;
  real c = 1e30;
  real change = 1;
  real k = 0;
  while (change > 1e-15 && k < 400) {
    k += 1;
    if (small) {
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
  require(change < 1e-6, "the shape is too large for the incomplete gamma function", a);
  real tail = a * log(x) - x - lgamma(a) + log(value);
  return small != upper ? tail : log1m_exp(tail);
}
real gamma_p(real a, real x) { return exp(lockstep_log_gamma_tail(a, x, 0)); }
real gamma_q(real a, real x) { return exp(lockstep_log_gamma_tail(a, x, 1)); }

// The log of the regularised incomplete beta function at x = 1 - rest, by the continued fraction on whichever side
// it converges quickly.
real lockstep_log_beta_tail(real first, real second, real point, real rest) {
  int direct = point < (first + 1) / (first + second + 2);
  real a = lockstep_pick(direct, first, second);
  real b = lockstep_pick(direct, second, first);
  real x = lockstep_pick(direct, point, rest);
  real c = 1;
  real d = 1 / (1 - (a + b) * x / (a + 1));
  real value = d;
  real change = 1;
  real k = 0;
  while (change > 1e-15 && k < 400) {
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
  require(change < 1e-6, "the shapes are too large for the incomplete beta function", a);
  real tail = first * log(point) + second * log(rest) - lbeta(first, second) + log(value / a);
  return direct ? tail : log1m_exp(tail);
}
real inc_beta(real a, real b, real x) { return exp(lockstep_log_beta_tail(a, b, x, 1 - x)); }
