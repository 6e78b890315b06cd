// Discrete distributions, for one outcome.

void lockstep_count_up_to(int n, int most) {
  require(n >= 0 && n <= most, "the outcome must be neither negative nor above the number of trials", n);
}

real bernoulli_lpmf(int y, real p) {
  require(y == 0 || y == 1, "the outcome must be 0 or 1", y);
  lockstep_probability(p);
  return log((1 - y) + (2 * y - 1) * p);
}
int bernoulli_rng(real p) {
  lockstep_probability(p);
  return lockstep_uniform() < p;
}
real bernoulli_logit_lpmf(int y, real alpha) {
  require(y == 0 || y == 1, "the outcome must be 0 or 1", y);
  return -log1p_exp((1.0 - 2 * y) * alpha);
}
int bernoulli_logit_rng(real alpha) { return bernoulli_rng(inv_logit(alpha)); }

real binomial_lpmf(int y, int n, real p) {
  lockstep_count_up_to(y, n);
  lockstep_probability(p);
  return lchoose(n, y) + lmultiply(y, p) + lockstep_times_log1m(n - y, p);
}
real binomial_lcdf(int y, int n, real p) { return y < 0 || y >= n ? lockstep_support(y >= n) : beta_lccdf(p | y + 1, n - y); }
real binomial_lccdf(int y, int n, real p) { return y < 0 || y >= n ? lockstep_support(y < 0) : beta_lcdf(p | y + 1, n - y); }
// The median of n uniforms is a beta draw, and settles half of the trials at once (Devroye, 1986).
int binomial_rng(int trials, real chance) {
  lockstep_not_negative(trials);
  lockstep_probability(chance);
  int n = trials;
  real p = chance;
  int successes = 0;
  while (n > 16) {
    int below = 1 + n %/% 2;
    real median = beta_rng(below, n + 1 - below);
    int passed = median < p;
    successes += passed * below;
    n = lockstep_pick(passed, n - below, below - 1);
    p = lockstep_pick(passed, (p - median) / (1 - median), p / median);
  }
  for (trial in 1:n) successes += lockstep_uniform() < p;
  return successes;
}
real binomial_logit_lpmf(int y, int n, real alpha) {
  lockstep_count_up_to(y, n);
  return lchoose(n, y) + y * alpha - n * log1p_exp(alpha);
}
int binomial_logit_rng(int n, real alpha) { return binomial_rng(n, inv_logit(alpha)); }

real beta_binomial_lpmf(int y, int n, real a, real b) {
  lockstep_count_up_to(y, n);
  lockstep_shape(a);
  lockstep_shape(b);
  return lchoose(n, y) + lbeta(y + a, n - y + b) - lbeta(a, b);
}
int beta_binomial_rng(int n, real a, real b) { return binomial_rng(n, beta_rng(a, b)); }

real poisson_lpmf(int y, real lambda) {
  lockstep_not_negative(y);
  require(lambda >= 0, "the rate must not be negative", lambda);
  return y * log(lockstep_pick(y == 0, 1.0, lambda)) - lambda - lgamma(y + 1);
}
real poisson_lcdf(int y, real lambda) { return y < 0 ? negative_infinity() : gamma_lccdf(lambda | y + 1, 1); }
real poisson_lccdf(int y, real lambda) { return y < 0 ? 0 : gamma_lcdf(lambda | y + 1, 1); }
// Counts arrivals for a small rate, and otherwise uses Hoermann's transformed rejection (1993).
int poisson_rng(real lambda) {
  require(lambda >= 0 && lambda < 1e9, "the rate must lie between 0 and a billion", lambda);
  real count = -1;
  real left = lockstep_pick(lambda < 10, lambda, -1.0);
  while (left >= 0) {
    count += 1;
    left += log(lockstep_uniform());
  }
  real b = 0.931 + 2.53 * sqrt(lambda);
  real a = 0.02483 * b - 0.059;
  int searching = lambda >= 10 && lambda < 1e9;
  while (searching) {
    real u = lockstep_uniform() - 0.5;
    real edge = 0.5 - abs(u);
    count = floor((2 * a / edge + b) * u + lambda + 0.43);
    real height = log(lockstep_uniform() * (1.1239 + 1.1328 / (b - 3.4)) / (a / square(edge) + b));
    searching = !(count >= 0 && height <= count * log(lambda) - lambda - lgamma(count + 1));
  }
  return lockstep_whole(count);
}
real poisson_log_lpmf(int y, real alpha) {
  lockstep_not_negative(y);
  return y * alpha - exp(alpha) - lgamma(y + 1);
}
int poisson_log_rng(real alpha) { return poisson_rng(exp(alpha)); }

real neg_binomial_2_log_lpmf(int y, real eta, real phi) {
  lockstep_not_negative(y);
  lockstep_shape(phi);
  return lgamma(y + phi) - lgamma(phi) - lgamma(y + 1) + y * (eta - log(phi)) - (y + phi) * log1p_exp(eta - log(phi));
}
int neg_binomial_2_log_rng(real eta, real phi) { return neg_binomial_2_rng(exp(eta), phi); }
real neg_binomial_2_lpmf(int y, real mu, real phi) {
  require(mu > 0, "the mean must be positive", mu);
  return neg_binomial_2_log_lpmf(y | log(mu), phi);
}
real neg_binomial_2_lcdf(int y, real mu, real phi) { return y < 0 ? negative_infinity() : beta_lcdf(phi / (mu + phi) | phi, y + 1); }
real neg_binomial_2_lccdf(int y, real mu, real phi) { return y < 0 ? 0 : beta_lccdf(phi / (mu + phi) | phi, y + 1); }
int neg_binomial_2_rng(real mu, real phi) { return poisson_rng(gamma_rng(phi, phi / mu)); }
real neg_binomial_lpmf(int y, real alpha, real beta) { return neg_binomial_2_lpmf(y | alpha / beta, alpha); }
int neg_binomial_rng(real alpha, real beta) { return neg_binomial_2_rng(alpha / beta, alpha); }

// Both categorical families come here, with their log probabilities worked out once.
vector lockstep_log_simplex(vector theta) {
  lockstep_simplex_check(theta);
  return log(theta);
}
real lockstep_categorical_lpmf(int y, vector logs) {
  require(y >= 1 && y <= size(logs), "the outcome must be between 1 and the number of categories", y);
  return logs[y];
}
int lockstep_categorical_rng(vector logs) {
  real left = lockstep_uniform();
  int category = 1;
  for (k in 1:size(logs) - 1) {
    left -= exp(logs[k]);
    category += left > 0;
  }
  return category;
}
real categorical_logit_glm_lpmf(array[] int y, matrix x, vector alpha, matrix beta) {
  require(size(y) == rows(x), "the number of outcomes must be that of the rows", size(y));
  real total = 0;
  for (n in 1:size(y)) total += categorical_logit_lpmf(y[n] | alpha + (x[n] * beta)');
  return total;
}

real ordered_logistic_lpmf(int y, real eta, vector cuts) {
  int last = size(cuts) + 1;
  require(y >= 1 && y <= last, "the outcome must be between 1 and the number of cut points plus 1", y);
  real above = eta - cuts[max(y - 1, 1)];
  real below = eta - cuts[min(y, last - 1)];
  return y == 1 ? log1m_inv_logit(below) : (y == last ? log_inv_logit(above) : log_inv_logit_diff(above, below));
}
int ordered_logistic_rng(real eta, vector cuts) {
  real latent = logistic_rng(eta, 1);
  int category = 1;
  for (cut in cuts) category += latent > cut;
  return category;
}
real ordered_probit_lpmf(int y, real eta, vector cuts) {
  int last = size(cuts) + 1;
  require(y >= 1 && y <= last, "the outcome must be between 1 and the number of cut points plus 1", y);
  real above = eta - cuts[max(y - 1, 1)];
  real below = eta - cuts[min(y, last - 1)];
  real side = lockstep_pick(below > 0, -1.0, 1.0);
  return y == 1 ? lockstep_log_Phi(-below) : (y == last ? lockstep_log_Phi(above) : log(side * (Phi(side * above) - Phi(side * below))));
}

real multinomial_lpmf(array[] int y, vector theta) {
  lockstep_simplex_check(theta);
  for (count in y) lockstep_not_negative(count);
  return lgamma(sum(y) + 1) - sum(lgamma(to_vector(y) + 1)) + sum(lmultiply(to_vector(y), theta));
}
array[] int multinomial_rng(vector theta, int trials) {
  lockstep_simplex_check(theta);
  array[size(theta)] int counts;
  int left = trials;
  for (k in 1:size(theta)) {
    counts[k] = binomial_rng(left, min(theta[k] / max(sum(theta[k:]), 1e-30), 1.0));
    left -= counts[k];
  }
  return counts;
}
