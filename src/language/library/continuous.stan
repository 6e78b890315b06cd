// Continuous distributions on the whole line, for one outcome. A density is one sum, so that `~` can drop its constant terms.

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
real lockstep_normal() {
  real radius = sqrt(-2 * log(lockstep_uniform()));
  return radius * cos(2 * pi() * lockstep_uniform());
}
real std_normal_rng() { return lockstep_normal(); }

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
// The tail that lies away from xi, by quadrature of the density in units of its value at z.
real lockstep_skew_ratio(real u, real gap, real z, real alpha) {
  real scale = 1 / (1 + z + lockstep_pick(alpha < 0, square(alpha) * z - alpha, 0.0));
  real by = u * lockstep_detach(scale);
  return lockstep_detach(scale) * exp(lockstep_log_Phi(alpha * (z + by)) - lockstep_log_Phi(alpha * z) - by * (z + by / 2));
}
real skew_normal_lccdf(real y, real xi, real omega, real alpha) {
  real z = lockstep_standardised(y, xi, omega);
  real side = lockstep_pick(z < 0, -1.0, 1.0);
  real height = skew_normal_lpdf(z | 0, 1, alpha);
  if (z < 0 && height < -800) return 0;  // The tail underflows, and its integrand would be too rough to settle.
  real ratio = lockstep_integral(lockstep_skew_ratio, 0, positive_infinity(), 1e-9, side * z, side * alpha);
  real tail = height + log(ratio);
  return z < 0 ? log1m_exp(tail) : tail;
}
real skew_normal_lcdf(real y, real xi, real omega, real alpha) { return skew_normal_lccdf(-y | -xi, omega, -alpha); }
real skew_normal_rng(real xi, real omega, real alpha) {
  real folded = abs(std_normal_rng());
  return xi + normal_rng(omega * alpha * folded, omega) / sqrt(1 + square(alpha));
}

real student_t_lpdf(real y, real nu, real mu, real sigma) {
  lockstep_shape(nu);
  return lockstep_log_rising(nu / 2, 0.5) - 0.5 * log(nu * pi()) - log(sigma)
         - (nu + 1) / 2 * log1p(square(lockstep_standardised(y, mu, sigma)) / nu);
}
real student_t_lcdf(real y, real nu, real mu, real sigma) {
  lockstep_shape(nu);
  real z = lockstep_standardised(y, mu, sigma);
  if (abs(z) < 1e-4) return log(0.5 + exp(student_t_lpdf(0 | nu, 0, 1)) * z * (1 - (nu + 1) * z * z / (6 * nu)));
  real tail = lockstep_log_beta_tail(nu / 2, 0.5, nu / (nu + z * z), 1 / (1 + nu / (z * z))) - log2();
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
real gumbel_lccdf(real y, real mu, real beta) { return lockstep_log_inv_cloglog(-lockstep_standardised(y, mu, beta)); }
real gumbel_rng(real mu, real beta) {
  lockstep_scale(beta);
  return mu - beta * log(exponential_rng(1));
}

// The log of the part of the upper tail that the exponential adds to the normal's. Where the exponential is much the
// narrower, the usual two terms are huge and cancel.
real lockstep_exp_mod_excess(real y, real mu, real sigma, real lambda) {
  lockstep_shape(lambda);
  real z = lockstep_standardised(y, mu, sigma);
  real rate = lambda * sigma;
  return rate - z > 12 ? std_normal_lpdf(z) + lockstep_log_far_mills_ratio(rate - z) : rate * (rate / 2 - z) + lockstep_log_Phi(z - rate);
}
real exp_mod_normal_lpdf(real y, real mu, real sigma, real lambda) { return log(lambda) + lockstep_exp_mod_excess(y, mu, sigma, lambda); }
real exp_mod_normal_lcdf(real y, real mu, real sigma, real lambda) {
  real whole = normal_lcdf(y | mu, sigma);
  real rate = lambda * sigma;
  real middle = (y - mu) / sigma - rate / 2;
  // The log of the share of that which the excess takes back. For a slow rate it is an integral over so short a range.
  real taken = rate < 1e-4 ? -rate * (middle + exp(std_normal_lpdf(middle) - lockstep_log_Phi(middle)))
                           : lockstep_exp_mod_excess(y, mu, sigma, lambda) - whole;
  lockstep_shape(lambda);
  return whole + log1m_exp(taken);
}
real exp_mod_normal_lccdf(real y, real mu, real sigma, real lambda) {
  return log_sum_exp(normal_lccdf(y | mu, sigma), lockstep_exp_mod_excess(y, mu, sigma, lambda));
}
real exp_mod_normal_rng(real mu, real sigma, real lambda) {
  real normal = normal_rng(mu, sigma);
  return normal + exponential_rng(lambda);
}

real skew_double_exponential_lpdf(real y, real mu, real sigma, real tau) {
  lockstep_probability(tau);
  real z = lockstep_standardised(y, mu, sigma);
  return log2() + log(tau) + log1m(tau) - log(sigma) - 2 * z * (tau - (z < 0));
}
real skew_double_exponential_lcdf(real y, real mu, real sigma, real tau) {
  lockstep_probability(tau);
  real z = lockstep_standardised(y, mu, sigma);
  return z < 0 ? log(tau) + 2 * (1 - tau) * z : log1m_exp(log1m(tau) - 2 * tau * z);
}
real skew_double_exponential_lccdf(real y, real mu, real sigma, real tau) {
  return skew_double_exponential_lcdf(-y | -mu, sigma, 1 - tau);
}
real skew_double_exponential_rng(real mu, real sigma, real tau) {
  lockstep_scale(sigma);
  lockstep_probability(tau);
  real rate = lockstep_pick(lockstep_uniform() < tau, tau - 1, tau);
  return mu + sigma * exponential_rng(2) / rate;
}
