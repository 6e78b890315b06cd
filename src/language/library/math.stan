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
real ldexp(real x, int n) { return x * pow(2, n); }
int modulus(int a, int b) { return a % b; }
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
  real magnitude = abs(x) > 1e9 ? log(abs(x)) + log2() : log1p(abs(x) + x * x / (1 + sqrt(1 + x * x)));
  return lockstep_pick(x < 0, -magnitude, magnitude);
}
real acosh(real x) { return log1p(x - 1 + sqrt(x - 1) * sqrt(x + 1)); }
real atanh(real x) { return (log1p(x) - log1p(-x)) / 2; }

real log1m(real x) { return log1p(-x); }
real logit(real p) { return log(p / (1 - p)); }
real log_inv_logit(real x) { return -log1p_exp(-x); }
real log1m_inv_logit(real x) { return -log1p_exp(x); }
real inv_cloglog(real x) { return -expm1(-exp(x)); }
real log1m_exp(real x) { return x > -0.7 ? log(-expm1(x)) : log1p(-exp(x)); }
// log(1 - exp(-exp(x))), with a gradient where either exponential would overflow or vanish.
real lockstep_log_inv_cloglog(real x) { return x < -40 ? x : log1m_exp(-exp(min(x, 7.0))); }
real log_diff_exp(real a, real b) { return b == negative_infinity() ? a : a + log1m_exp(b - a); }
real log_inv_logit_diff(real a, real b) { return log1m_exp(b - a) - log1p_exp(-a) - log1p_exp(b); }
real log_mix(real theta, real a, real b) {
  lockstep_probability(theta);
  return log_sum_exp(log(theta) + a, log1m(theta) + b);
}
real binary_log_loss(int outcome, real chance) {
  require(outcome == 0 || outcome == 1, "the outcome must be 0 or 1", outcome);
  lockstep_probability(chance);
  return outcome == 1 ? -log(chance) : -log1m(chance);
}
// 0 log 0 is 0.
real lmultiply(real a, real b) { return a * log(lockstep_pick(a == 0 && b == 0, 1.0, b)); }
real multiply_log(real a, real b) { return lmultiply(a, b); }
real lockstep_times_log1m(real a, real b) { return a * log1m(lockstep_pick(a == 0 && b == 1, 0.0, b)); }
real lockstep_support(real inside) { return lockstep_pick(inside != 0, 0.0, negative_infinity()); }
