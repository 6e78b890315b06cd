// Continuous distributions with a lower bound, for one outcome.

real lognormal_lpdf(real y, real mu, real sigma) {
  lockstep_not_negative(y);
  real log_y = log(lockstep_pick(y == 0, 1.0, y));
  return normal_lpdf(log_y | mu, sigma) - log_y + lockstep_support(y > 0);
}
real lognormal_lcdf(real y, real mu, real sigma) {
  lockstep_not_negative(y);
  return y == 0 ? negative_infinity() : normal_lcdf(log(y) | mu, sigma);
}
real lognormal_lccdf(real y, real mu, real sigma) { return y == 0 ? 0 : normal_lccdf(log(y) | mu, sigma); }
real lognormal_rng(real mu, real sigma) { return exp(normal_rng(mu, sigma)); }

real exponential_lpdf(real y, real beta) { return log(beta) + exponential_lccdf(y | beta); }
real exponential_lcdf(real y, real beta) { return y == 0 ? negative_infinity() : log1m_exp(exponential_lccdf(y | beta)); }
real exponential_lccdf(real y, real beta) {
  lockstep_not_negative(y);
  lockstep_shape(beta);
  return -beta * y;
}
real exponential_rng(real beta) {
  lockstep_shape(beta);
  return -log(lockstep_uniform()) / beta;
}

real gamma_lpdf(real y, real alpha, real beta) {
  lockstep_shape(alpha);
  return lockstep_gamma_shape(-exponential_lccdf(y | beta) / alpha, alpha) + log(beta / alpha) + lockstep_gamma_height(alpha);
}
real gamma_lcdf(real y, real alpha, real beta) {
  lockstep_shape(alpha);
  return y == 0 ? negative_infinity() : lockstep_log_gamma_tail(alpha, -exponential_lccdf(y | beta), 0);
}
real gamma_lccdf(real y, real alpha, real beta) {
  lockstep_shape(alpha);
  return y == 0 ? 0 : lockstep_log_gamma_tail(alpha, -exponential_lccdf(y | beta), 1);
}
// The log of a draw, by Marsaglia and Tsang (2000). A shape below 1 is raised by 1, and a power of a uniform lowers it.
real lockstep_log_gamma_draw(real alpha) {
  lockstep_shape(alpha);
  real d = alpha + (alpha < 1) - 1.0 / 3;
  real cube = 0;
  int searching = alpha > 0 && alpha < positive_infinity();
  while (searching) {
    real x = std_normal_rng();
    cube = (1 + x / sqrt(9 * d))^3;
    searching = !(log(lockstep_uniform()) < x * x / 2 + d * (1 - cube + log(cube)));
  }
  return log(d * cube) + (alpha < 1) * log(lockstep_uniform()) / alpha;
}
real gamma_rng(real alpha, real beta) {
  lockstep_shape(beta);
  return exp(lockstep_log_gamma_draw(alpha)) / beta;
}

real inv_gamma_lpdf(real y, real alpha, real beta) {
  lockstep_shape(alpha);
  lockstep_scale(beta);
  real inside = lockstep_pick(y <= 0, 1.0, y);
  real r = beta / alpha / inside;
  return (alpha + 1) * log(r) - alpha * (r - 1) + log(alpha / beta) + lockstep_gamma_height(alpha) + lockstep_support(y > 0);
}
real inv_gamma_lcdf(real y, real alpha, real beta) { return y == 0 ? negative_infinity() : gamma_lccdf(1 / y | alpha, beta); }
real inv_gamma_lccdf(real y, real alpha, real beta) { return y == 0 ? 0 : gamma_lcdf(1 / y | alpha, beta); }
real inv_gamma_rng(real alpha, real beta) { return 1 / gamma_rng(alpha, beta); }

real chi_square_lpdf(real y, real nu) { return gamma_lpdf(y | nu / 2, 0.5); }
real chi_square_lcdf(real y, real nu) { return gamma_lcdf(y | nu / 2, 0.5); }
real chi_square_lccdf(real y, real nu) { return gamma_lccdf(y | nu / 2, 0.5); }
real chi_square_rng(real nu) { return gamma_rng(nu / 2, 0.5); }
real inv_chi_square_lpdf(real y, real nu) { return inv_gamma_lpdf(y | nu / 2, 0.5); }
real inv_chi_square_lcdf(real y, real nu) { return inv_gamma_lcdf(y | nu / 2, 0.5); }
real inv_chi_square_lccdf(real y, real nu) { return inv_gamma_lccdf(y | nu / 2, 0.5); }
real inv_chi_square_rng(real nu) { return inv_gamma_rng(nu / 2, 0.5); }
real lockstep_half_squares(real nu, real s) {
  lockstep_scale(s);
  return nu * square(s) / 2;
}
real scaled_inv_chi_square_lpdf(real y, real nu, real s) { return inv_gamma_lpdf(y | nu / 2, lockstep_half_squares(nu, s)); }
real scaled_inv_chi_square_lcdf(real y, real nu, real s) { return inv_gamma_lcdf(y | nu / 2, lockstep_half_squares(nu, s)); }
real scaled_inv_chi_square_lccdf(real y, real nu, real s) { return inv_gamma_lccdf(y | nu / 2, lockstep_half_squares(nu, s)); }
real scaled_inv_chi_square_rng(real nu, real s) { return inv_gamma_rng(nu / 2, lockstep_half_squares(nu, s)); }
real weibull_lpdf(real y, real alpha, real sigma) {
  return log(alpha) - alpha * log(sigma) + lmultiply(alpha - 1, y) + weibull_lccdf(y | alpha, sigma);
}
real weibull_lcdf(real y, real alpha, real sigma) {
  return y == 0 ? negative_infinity() : lockstep_log_inv_cloglog(alpha * lockstep_log_ratio(y, sigma, alpha));
}
real weibull_lccdf(real y, real alpha, real sigma) {
  lockstep_not_negative(y);
  lockstep_shape(alpha);
  lockstep_scale(sigma);
  return lockstep_pick(y == 0, 0.0, -exp(alpha * (log(lockstep_pick(y == 0, 1.0, y)) - log(sigma))));
}
real weibull_rng(real alpha, real sigma) {
  lockstep_shape(alpha);
  lockstep_scale(sigma);
  return sigma * exp(log(exponential_rng(1)) / alpha);
}
real rayleigh_lpdf(real y, real sigma) { return weibull_lpdf(y | 2, sqrt2() * sigma); }
real rayleigh_lcdf(real y, real sigma) { return weibull_lcdf(y | 2, sqrt2() * sigma); }
real rayleigh_lccdf(real y, real sigma) { return weibull_lccdf(y | 2, sqrt2() * sigma); }
real rayleigh_rng(real sigma) { return weibull_rng(2, sqrt2() * sigma); }

// log(y / scale), for a law in which that is a shift.
real lockstep_log_ratio(real y, real scale, real shape) {
  require(y > 0, "the outcome must be positive", y);
  lockstep_scale(scale);
  lockstep_shape(shape);
  return log(y) - log(scale);
}
real frechet_lpdf(real y, real alpha, real sigma) {
  return log(alpha) - log(y) - alpha * lockstep_log_ratio(y, sigma, alpha) + frechet_lcdf(y | alpha, sigma);
}
real frechet_lcdf(real y, real alpha, real sigma) { return -exp(-alpha * lockstep_log_ratio(y, sigma, alpha)); }
real frechet_lccdf(real y, real alpha, real sigma) { return lockstep_log_inv_cloglog(-alpha * lockstep_log_ratio(y, sigma, alpha)); }
real frechet_rng(real alpha, real sigma) { return 1 / weibull_rng(alpha, 1 / sigma); }

real loglogistic_lpdf(real y, real alpha, real beta) {
  return log(beta) - log(y) + logistic_lpdf(beta * lockstep_log_ratio(y, alpha, beta) | 0, 1);
}
real loglogistic_lcdf(real y, real alpha, real beta) {
  return y == 0 ? negative_infinity() : log_inv_logit(beta * lockstep_log_ratio(y, alpha, beta));
}
real loglogistic_rng(real alpha, real beta) {
  lockstep_scale(alpha);
  return alpha * exp(logistic_rng(0, 1 / beta));
}

real pareto_lpdf(real y, real least, real alpha) {
  return log(alpha) - log(y) + pareto_lccdf(y | least, alpha) + lockstep_support(y >= least);
}
real pareto_lcdf(real y, real least, real alpha) {
  lockstep_not_negative(y);
  return y <= least ? negative_infinity() : log1m_exp(pareto_lccdf(y | least, alpha));
}
real pareto_lccdf(real y, real least, real alpha) {
  lockstep_not_negative(y);
  lockstep_scale(least);
  lockstep_shape(alpha);
  return alpha * (log(least) - log(max(y, least)));
}
real pareto_rng(real least, real alpha) {
  lockstep_scale(least);
  return least * exp(exponential_rng(alpha));
}

real pareto_type_2_lpdf(real y, real mu, real lambda, real alpha) {
  return log(alpha) - log(lambda) - log1p((y - mu) / lambda) + pareto_type_2_lccdf(y | mu, lambda, alpha);
}
real pareto_type_2_lcdf(real y, real mu, real lambda, real alpha) { return log1m_exp(pareto_type_2_lccdf(y | mu, lambda, alpha)); }
real pareto_type_2_lccdf(real y, real mu, real lambda, real alpha) {
  require(y >= mu, "the outcome must not be below the location", y);
  lockstep_shape(alpha);
  return -alpha * log1p(lockstep_standardised(y, mu, lambda));
}
real pareto_type_2_rng(real mu, real lambda, real alpha) {
  lockstep_scale(lambda);
  return mu + lambda * expm1(exponential_rng(alpha));
}
