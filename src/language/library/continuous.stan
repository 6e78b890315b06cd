// Continuous distributions, for one outcome. A density is one sum, so that `~` can drop its constant terms.

void lockstep_scale(real sigma) { require(sigma > 0, "the scale must be positive", sigma); }
void lockstep_shape(real alpha) { require(alpha > 0, "a shape, rate or number of degrees of freedom must be positive", alpha); }
void lockstep_not_negative(real y) { require(y >= 0, "the outcome must not be negative", y); }
void lockstep_probability(real p) { require(p >= 0 && p <= 1, "a probability must lie in [0, 1]", p); }
real lockstep_standardised(real y, real mu, real sigma) {
  lockstep_scale(sigma);
  if (lockstep_is_data(y)) require(y == y, "the outcome must be a number", y);
  return (y - mu) / sigma;
}

real std_normal_lpdf(real y) { return -0.5 * square(y) - 0.91893853320467274178; }
real std_normal_lcdf(real y) { return lockstep_log_Phi(y); }
real std_normal_lccdf(real y) { return lockstep_log_Phi(-y); }
real std_normal_rng() {
  real radius = sqrt(-2 * log(lockstep_uniform()));
  return radius * cos(2 * pi() * lockstep_uniform());
}

real normal_lpdf(real y, real mu, real sigma) { return std_normal_lpdf(lockstep_standardised(y, mu, sigma)) - log(sigma); }
real normal_lcdf(real y, real mu, real sigma) { return lockstep_log_Phi(lockstep_standardised(y, mu, sigma)); }
real normal_lccdf(real y, real mu, real sigma) { return lockstep_log_Phi(-lockstep_standardised(y, mu, sigma)); }
real normal_rng(real mu, real sigma) {
  lockstep_scale(sigma);
  return mu + sigma * std_normal_rng();
}

real skew_normal_lpdf(real y, real xi, real omega, real alpha) {
  return normal_lpdf(y | xi, omega) + lockstep_log_Phi(alpha * (y - xi) / omega) + log2();
}
real skew_normal_rng(real xi, real omega, real alpha) {
  real folded = abs(std_normal_rng());
  return xi + normal_rng(omega * alpha * folded, omega) / sqrt(1 + square(alpha));
}

real student_t_lpdf(real y, real nu, real mu, real sigma) {
  lockstep_shape(nu);
  return lgamma((nu + 1) / 2) - lgamma(nu / 2) - 0.5 * log(nu * pi()) - log(sigma)
         - (nu + 1) / 2 * log1p(square(lockstep_standardised(y, mu, sigma)) / nu);
}
real student_t_lcdf(real y, real nu, real mu, real sigma) {
  lockstep_shape(nu);
  real z = lockstep_standardised(y, mu, sigma);
  real tail = lockstep_log_beta_tail(nu / 2, 0.5, nu / (nu + z * z), max(z * z / (nu + z * z), 1e-36)) - log2();
  return z < 0 ? tail : log1m_exp(tail);
}
real student_t_lccdf(real y, real nu, real mu, real sigma) { return student_t_lcdf(-y | nu, -mu, sigma); }
real student_t_rng(real nu, real mu, real sigma) { return normal_rng(mu, sigma * sqrt(nu / chi_square_rng(nu))); }

real cauchy_lpdf(real y, real mu, real sigma) {
  return -log(pi()) - log(sigma) - log1p(square(lockstep_standardised(y, mu, sigma)));
}
real cauchy_lcdf(real y, real mu, real sigma) { return log(atan2(1, -lockstep_standardised(y, mu, sigma)) / pi()); }
real cauchy_lccdf(real y, real mu, real sigma) { return cauchy_lcdf(-y | -mu, sigma); }
real cauchy_rng(real mu, real sigma) {
  lockstep_scale(sigma);
  return mu + sigma * tan(pi() * (lockstep_uniform() - 0.5));
}

real double_exponential_lpdf(real y, real mu, real sigma) {
  return -log2() - log(sigma) - abs(lockstep_standardised(y, mu, sigma));
}
real double_exponential_lcdf(real y, real mu, real sigma) {
  real z = lockstep_standardised(y, mu, sigma);
  return z < 0 ? z - log2() : log1m(exp(-z) / 2);
}
real double_exponential_lccdf(real y, real mu, real sigma) { return double_exponential_lcdf(-y | -mu, sigma); }
real double_exponential_rng(real mu, real sigma) {
  real side = lockstep_pick(lockstep_uniform() < 0.5, -1.0, 1.0);
  return mu + side * exponential_rng(1 / sigma);
}

real logistic_lpdf(real y, real mu, real sigma) {
  real z = lockstep_standardised(y, mu, sigma);
  return -z - log(sigma) - 2 * log1p_exp(-z);
}
real logistic_lcdf(real y, real mu, real sigma) { return log_inv_logit(lockstep_standardised(y, mu, sigma)); }
real logistic_lccdf(real y, real mu, real sigma) { return log1m_inv_logit(lockstep_standardised(y, mu, sigma)); }
real logistic_rng(real mu, real sigma) {
  lockstep_scale(sigma);
  return mu + sigma * logit(lockstep_uniform());
}

real gumbel_lpdf(real y, real mu, real beta) {
  real z = lockstep_standardised(y, mu, beta);
  return -z - exp(-z) - log(beta);
}
real gumbel_lcdf(real y, real mu, real beta) { return -exp(-lockstep_standardised(y, mu, beta)); }
real gumbel_lccdf(real y, real mu, real beta) { return log1m_exp(gumbel_lcdf(y | mu, beta)); }
real gumbel_rng(real mu, real beta) {
  lockstep_scale(beta);
  return mu - beta * log(exponential_rng(1));
}

real lognormal_lpdf(real y, real mu, real sigma) {
  lockstep_not_negative(y);
  return normal_lpdf(log(y) | mu, sigma) - log(y);
}
real lognormal_lcdf(real y, real mu, real sigma) { return normal_lcdf(log(y) | mu, sigma); }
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
  return alpha * log(beta) - lgamma(alpha) + lmultiply(alpha - 1, y) + exponential_lccdf(y | beta);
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
  lockstep_not_negative(y);
  lockstep_shape(alpha);
  lockstep_scale(beta);
  return alpha * log(beta) - lgamma(alpha) - (alpha + 1) * log(y) - beta / y;
}
real inv_gamma_lcdf(real y, real alpha, real beta) { return y == 0 ? negative_infinity() : gamma_lccdf(1 / y | alpha, beta); }
real inv_gamma_lccdf(real y, real alpha, real beta) { return y == 0 ? 0 : gamma_lcdf(1 / y | alpha, beta); }
real inv_gamma_rng(real alpha, real beta) { return 1 / gamma_rng(alpha, beta); }

real chi_square_lpdf(real y, real nu) { return gamma_lpdf(y | nu / 2, 0.5); }
real chi_square_lcdf(real y, real nu) { return gamma_lcdf(y | nu / 2, 0.5); }
real chi_square_lccdf(real y, real nu) { return gamma_lccdf(y | nu / 2, 0.5); }
real chi_square_rng(real nu) { return gamma_rng(nu / 2, 0.5); }
real inv_chi_square_lpdf(real y, real nu) { return inv_gamma_lpdf(y | nu / 2, 0.5); }
real inv_chi_square_rng(real nu) { return inv_gamma_rng(nu / 2, 0.5); }
real scaled_inv_chi_square_lpdf(real y, real nu, real s) { return inv_gamma_lpdf(y | nu / 2, nu * square(s) / 2); }
real scaled_inv_chi_square_rng(real nu, real s) { return inv_gamma_rng(nu / 2, nu * square(s) / 2); }

real weibull_lpdf(real y, real alpha, real sigma) {
  return log(alpha) - alpha * log(sigma) + lmultiply(alpha - 1, y) + weibull_lccdf(y | alpha, sigma);
}
real weibull_lcdf(real y, real alpha, real sigma) {
  return y == 0 ? negative_infinity() : log1m_exp(weibull_lccdf(y | alpha, sigma));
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
real rayleigh_rng(real sigma) { return weibull_rng(2, sqrt2() * sigma); }

real pareto_lpdf(real y, real least, real alpha) {
  return log(alpha) - log(y) + pareto_lccdf(y | least, alpha) + lockstep_support(y >= least);
}
real pareto_lcdf(real y, real least, real alpha) {
  return y <= least ? negative_infinity() : log1m_exp(pareto_lccdf(y | least, alpha));
}
real pareto_lccdf(real y, real least, real alpha) {
  lockstep_scale(least);
  lockstep_shape(alpha);
  return alpha * (log(least) - log(max(y, least)));
}
real pareto_rng(real least, real alpha) {
  lockstep_scale(least);
  return least * exp(exponential_rng(alpha));
}

real beta_lpdf(real y, real a, real b) {
  require(y >= 0 && y <= 1, "the outcome must lie in [0, 1]", y);
  lockstep_shape(a);
  lockstep_shape(b);
  return lmultiply(a - 1, y) + lockstep_times_log1m(b - 1, y) - lbeta(a, b);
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
real beta_proportion_rng(real mu, real kappa) { return beta_rng(mu * kappa, (1 - mu) * kappa); }

real lockstep_width(real a, real b) {
  require(a < b, "the lower end must be below the upper", a);
  return b - a;
}
real uniform_lpdf(real y, real a, real b) { return lockstep_support(y >= a && y <= b) - log(lockstep_width(a, b)); }
real uniform_lcdf(real y, real a, real b) { return y <= a ? negative_infinity() : log((min(y, b) - a) / lockstep_width(a, b)); }
real uniform_lccdf(real y, real a, real b) { return uniform_lcdf(-y | -b, -a); }
real uniform_rng(real a, real b) { return a + lockstep_width(a, b) * lockstep_uniform(); }
