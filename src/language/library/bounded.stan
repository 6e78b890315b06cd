// Continuous distributions on an interval or a circle, for one outcome.

real beta_lpdf(real y, real a, real b) {
  require(y >= 0 && y <= 1, "the outcome must lie in [0, 1]", y);
  lockstep_shape(a);
  lockstep_shape(b);
  real first = a / (a + b);
  real second = b / (a + b);
  return lockstep_gamma_shape(y / first, a) + lockstep_gamma_shape((1 - y) / second, b) - log(first) - log(second)
         + lockstep_gamma_height(a) + lockstep_gamma_height(b) - lockstep_gamma_height(a + b);
}
real lockstep_beta_tail(real a, real b, real y, real rest) {
  require(y >= 0 && rest >= 0, "the outcome must lie in [0, 1]");
  lockstep_shape(a);
  lockstep_shape(b);
  return y == 0 || rest == 0 ? lockstep_support(rest == 0) : lockstep_log_beta_tail(a, b, y, rest);
}
real beta_lcdf(real y, real a, real b) { return lockstep_beta_tail(a, b, y, 1 - y); }
real beta_lccdf(real y, real a, real b) { return lockstep_beta_tail(b, a, 1 - y, y); }
real beta_rng(real a, real b) {
  real first = lockstep_log_gamma_draw(a);
  return inv_logit(first - lockstep_log_gamma_draw(b));
}
real beta_proportion_lpdf(real y, real mu, real kappa) { return beta_lpdf(y | mu * kappa, (1 - mu) * kappa); }
real beta_proportion_lcdf(real y, real mu, real kappa) { return beta_lcdf(y | mu * kappa, (1 - mu) * kappa); }
real beta_proportion_lccdf(real y, real mu, real kappa) { return beta_lccdf(y | mu * kappa, (1 - mu) * kappa); }
real beta_proportion_rng(real mu, real kappa) { return beta_rng(mu * kappa, (1 - mu) * kappa); }

real lockstep_width(real a, real b) {
  require(a < b, "the lower end must be below the upper", a);
  return b - a;
}
real uniform_lpdf(real y, real a, real b) { return lockstep_support(y >= a && y <= b) - log(lockstep_width(a, b)); }
real uniform_lcdf(real y, real a, real b) { return y <= a ? negative_infinity() : log((min(y, b) - a) / lockstep_width(a, b)); }
real uniform_lccdf(real y, real a, real b) { return uniform_lcdf(-y | -b, -a); }
real uniform_rng(real a, real b) { return a + lockstep_width(a, b) * lockstep_uniform(); }

real von_mises_lpdf(real y, real mu, real kappa) {
  require(kappa >= 0, "the concentration must not be negative", kappa);
  real sine = sin(y / 2) * cos(mu / 2) - cos(y / 2) * sin(mu / 2);  // y - mu would round away the smaller angle.
  return -2 * kappa * square(sine) - lockstep_log_scaled_bessel(0, kappa) - log(2 * pi());
}
// The mass from -pi to y, by quadrature about the highest point on the way, so that a narrow peak is not missed.
real lockstep_von_mises_ratio(real x, real gap, real top, real kappa) { return exp(-2 * kappa * sin(top + x / 2) * sin(x / 2)); }
real von_mises_lcdf(real y, real mu, real kappa) {
  require(abs(y) <= pi(), "the outcome must lie in [-pi, pi]", y);
  real mode = mu - 2 * pi() * floor(mu / (2 * pi()) + 0.5);
  real top = lockstep_detach(lockstep_pick(mode <= y, mode, lockstep_pick(cos(y - mu) > -cos(mu), y, -pi())));
  return von_mises_lpdf(top - mu | 0, kappa) + log(lockstep_integral(lockstep_von_mises_ratio, -pi() - top, y - top, 1e-9, top - mu, kappa));
}
real von_mises_lccdf(real y, real mu, real kappa) { return von_mises_lcdf(-y | -mu, kappa); }
// Best and Fisher (1979): rejection from a wrapped Cauchy law.
real von_mises_rng(real mu, real kappa) {
  require(kappa >= 0, "the concentration must not be negative", kappa);
  real excess = 1 / (2 * kappa) + 1 / (4 * square(kappa) * (sqrt(1 + 1 / (4 * square(kappa))) + 1));
  real angle = pi() * (2 * lockstep_uniform() - 1);
  int searching = kappa > 1e-8 && kappa < positive_infinity();
  while (searching) {
    angle = 2 * atan(sqrt(excess / (2 + excess)) * tan(pi() * (lockstep_uniform() - 0.5)));
    real c = kappa * (excess + 2 * square(sin(angle / 2)));
    searching = log(lockstep_uniform()) > log(c) + 1 - c;
  }
  return mu + angle - 2 * pi() * floor((mu + angle) / (2 * pi()) + 0.5);
}
