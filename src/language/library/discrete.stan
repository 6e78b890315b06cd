// Discrete distributions, for one outcome.

void lockstep_count_up_to(int n, int most) {
  require(n >= 0 && n <= most, "the outcome must be neither negative nor above the number of trials", n);
}

real bernoulli_lpmf(int y, real p) {
  require(y == 0 || y == 1, "the outcome must be 0 or 1", y);
  lockstep_probability(p);
  return log((1 - y) + (2 * y - 1) * p);
}
real bernoulli_lcdf(int y, real p) {
  lockstep_probability(p);
  return y == 0 ? log1m(p) : lockstep_support(y > 0);
}
real bernoulli_lccdf(int y, real p) {
  lockstep_probability(p);
  return y == 0 ? log(p) : lockstep_support(y < 0);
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
  return lchoose(n, y) + lockstep_log_rising(a, y) + lockstep_log_rising(b, n - y) - lockstep_log_rising(a + b, n);
}
forward real lockstep_beta_binomial_sum(int y, int n, real a, real b) {
  real term = beta_binomial_lpmf(0 | n, a, b);
  real total = term;
  for (k in 1:y) {
    term += log((n - k + 1.0) * (k - 1 + a) / (k * (n - k + b)));
    total = log_sum_exp(total, term);
  }
  return total;
}
real beta_binomial_lcdf(int y, int n, real a, real b) {
  return y < 0 || y >= n ? lockstep_support(y >= n) : lockstep_beta_binomial_sum(y, n, a, b);
}
real beta_binomial_lccdf(int y, int n, real a, real b) { return beta_binomial_lcdf(n - y - 1 | n, b, a); }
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
  real log_odds = eta - log(phi);
  return lockstep_log_rising(phi, y) - lgamma(y + 1) + lockstep_pick(log_odds < 0, y, -phi) * log_odds
         - (y + phi) * log1p_exp(-abs(log_odds));
}
int neg_binomial_2_log_rng(real eta, real phi) { return neg_binomial_2_rng(exp(eta), phi); }
real neg_binomial_2_lpmf(int y, real mu, real phi) {
  require(mu > 0, "the mean must be positive", mu);
  return neg_binomial_2_log_lpmf(y | log(mu), phi);
}
real neg_binomial_2_lcdf(int y, real mu, real phi) {
  require(mu > 0, "the mean must be positive", mu);
  return y < 0 ? negative_infinity() : lockstep_beta_tail(phi, y + 1, phi / (mu + phi), mu / (mu + phi));
}
real neg_binomial_2_lccdf(int y, real mu, real phi) {
  require(mu > 0, "the mean must be positive", mu);
  return y < 0 ? 0 : lockstep_beta_tail(y + 1, phi, mu / (mu + phi), phi / (mu + phi));
}
int neg_binomial_2_rng(real mu, real phi) { return poisson_rng(gamma_rng(phi, phi / mu)); }
real neg_binomial_lpmf(int y, real alpha, real beta) { return neg_binomial_2_lpmf(y | alpha / beta, alpha); }
real neg_binomial_lcdf(int y, real alpha, real beta) { return neg_binomial_2_lcdf(y | alpha / beta, alpha); }
real neg_binomial_lccdf(int y, real alpha, real beta) { return neg_binomial_2_lccdf(y | alpha / beta, alpha); }
int neg_binomial_rng(real alpha, real beta) { return neg_binomial_2_rng(alpha / beta, alpha); }

real beta_neg_binomial_lpmf(int y, real r, real a, real b) {
  lockstep_not_negative(y);
  for (shape in {r, a, b}) lockstep_shape(shape);
  // The law is symmetric in r and b. Two of its terms grow with the smaller and cancel, which leaves no digits past 1e9.
  real small = lockstep_pick(r < b, r, b);
  return lockstep_log_rising(a, small) - lockstep_log_rising(a + lockstep_pick(r < b, b, r), small) + lockstep_support(small < 1e9)
         + lockstep_log_rising(r, y) + lockstep_log_rising(b, y) - lockstep_log_rising(a + b + r, y) - lgamma(y + 1);
}
forward real lockstep_beta_neg_binomial_sum(int y, real r, real a, real b) {
  real term = beta_neg_binomial_lpmf(0 | r, a, b);
  real total = term;
  for (k in 0:y - 1) {
    term += log((r + k) * (b + k) / ((k + 1) * (a + b + r + k)));
    total = log_sum_exp(total, term);
  }
  return total;
}
real beta_neg_binomial_lcdf(int y, real r, real a, real b) { return y < 0 ? negative_infinity() : lockstep_beta_neg_binomial_sum(y, r, a, b); }
// A tail that is too small to be a complement is summed. It falls as a power, and where that is too slow it is NaN.
forward real lockstep_beta_neg_binomial_tail(int y, real r, real a, real b) {
  real below = lockstep_beta_neg_binomial_sum(y, r, a, b);
  int is_small = below > -1e-6;
  real term = 1;
  real total = 1;
  real k = y + 1;
  int going = is_small;
  while (going && k < y + 1e5) {
    term *= (r + k) * (b + k) / ((k + 1) * (a + b + r + k));
    total += term;
    k += 1;
    going = term * (a + b + r + k) / a > 1e-9 * total;
  }
  return is_small ? beta_neg_binomial_lpmf(y + 1 | r, a, b) + log(total) + lockstep_pick(going, not_a_number(), 0.0) : log1m_exp(below);
}
real beta_neg_binomial_lccdf(int y, real r, real a, real b) { return y < 0 ? 0 : lockstep_beta_neg_binomial_tail(y, r, a, b); }
int beta_neg_binomial_rng(real r, real a, real b) {
  real p = beta_rng(a, b);
  return neg_binomial_rng(r, p / (1 - p));
}

real yule_simon_lpmf(int y, real alpha) {
  require(y >= 1, "the outcome must be at least 1", y);
  lockstep_shape(alpha);
  return log(alpha) + lbeta(y, alpha + 1);
}
real yule_simon_lccdf(int y, real alpha) {
  lockstep_shape(alpha);
  if (y < 1) return 0;
  return alpha < 1e-5 ? lockstep_log_rising_slightly(1, alpha) - lockstep_log_rising_slightly(y + 1, alpha) : log(y) + lbeta(y, alpha + 1);
}
real yule_simon_lcdf(int y, real alpha) { return y < 1 ? negative_infinity() : log1m_exp(yule_simon_lccdf(y | alpha)); }
int yule_simon_rng(real alpha) { return 1 + beta_neg_binomial_rng(1, alpha, 1); }

real hypergeometric_lpmf(int y, int draws, int a, int b) {
  require(y >= 0 && y <= a && draws - y >= 0 && draws - y <= b, "the outcome must be one that can be drawn", y);
  return lchoose(a, y) + lchoose(b, draws - y) - lchoose(a + b, draws);
}
int hypergeometric_rng(int draws, int a, int b) {
  require(a >= 0 && b >= 0 && draws >= 0 && draws <= a + b, "the draws must be between 0 and the population", draws);
  int successes = 0;
  for (k in 0:draws - 1) successes += lockstep_uniform() * (a + b - k) < a - successes;
  return successes;
}

real lockstep_range_size(int lower, int upper) {
  require(lower <= upper, "the lower end must not be above the upper", lower);
  return upper - lower + 1.0;
}
real discrete_range_lpmf(int y, int lower, int upper) {
  return lockstep_support(y >= lower && y <= upper) - log(lockstep_range_size(lower, upper));
}
real discrete_range_lcdf(int y, int lower, int upper) { return log(max(min(y, upper) - lower + 1, 0) / lockstep_range_size(lower, upper)); }
real discrete_range_lccdf(int y, int lower, int upper) { return discrete_range_lcdf(-y - 1 | -upper, -lower); }
int discrete_range_rng(int lower, int upper) {
  return min(lower + lockstep_whole(floor(lockstep_uniform() * lockstep_range_size(lower, upper))), upper);
}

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

// The families of ordered outcomes come here, with their cut points checked once.
vector lockstep_cut_points(vector cuts) {
  require(size(cuts) > 0, "there must be at least one cut point");
  for (k in 2:size(cuts)) require(cuts[k] > cuts[k - 1], "each cut point must be above the one before", cuts[k]);
  return cuts;
}
row_vector lockstep_cut_points(row_vector cuts) { return lockstep_cut_points(cuts')'; }
array[] vector lockstep_cut_points(array[] vector cuts) {
  for (own in cuts) require(size(lockstep_cut_points(own)) > 0, "");
  return cuts;
}
// How far eta is above the cut points on either side of the outcome. At the ends one of them is not used.
tuple(real, real) lockstep_above_cuts(int y, real eta, vector cuts) {
  require(y >= 1 && y <= size(cuts) + 1, "the outcome must be between 1 and the number of cut points plus 1", y);
  return (eta - cuts[max(y - 1, 1)], eta - cuts[min(y, size(cuts))]);
}
int lockstep_category(real latent, vector cuts) {
  int category = 1;
  for (cut in cuts) category += latent > cut;
  return category;
}
real lockstep_ordered_logistic_lpmf(int y, real eta, vector cuts) {
  tuple(real, real) by = lockstep_above_cuts(y, eta, cuts);
  if (y == 1 || y > size(cuts)) return log_inv_logit(lockstep_pick(y == 1, -by.2, by.1));
  return log1m_exp(cuts[y - 1] - cuts[y]) + log_inv_logit(by.1) + log1m_inv_logit(by.2);
}
int lockstep_ordered_logistic_rng(real eta, vector cuts) { return lockstep_category(logistic_rng(eta, 1), cuts); }
real lockstep_ordered_probit_lpmf(int y, real eta, vector cuts) {
  tuple(real, real) by = lockstep_above_cuts(y, eta, cuts);
  if (y == 1 || y > size(cuts)) return lockstep_log_Phi(lockstep_pick(y == 1, -by.2, by.1));
  real gap = cuts[y] - cuts[y - 1];
  real middle = by.1 - gap / 2;
  if (gap * (1 + abs(middle)) < 1e-4) return log(gap) + std_normal_lpdf(middle);  // The two masses would cancel.
  int right = middle > 0;
  return log_diff_exp(lockstep_log_Phi(lockstep_pick(right, -by.2, by.1)), lockstep_log_Phi(lockstep_pick(right, -by.1, by.2)));
}
int lockstep_ordered_probit_rng(real eta, vector cuts) { return lockstep_category(normal_rng(eta, 1), cuts); }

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
real dirichlet_multinomial_lpmf(array[] int y, vector alpha) {
  for (count in y) lockstep_not_negative(count);
  for (shape in alpha) lockstep_shape(shape);
  return lgamma(sum(y) + 1) - sum(lgamma(to_vector(y) + 1)) + sum(lockstep_log_rising(alpha, to_vector(y)))
         - lockstep_log_rising(sum(alpha), sum(y));
}
array[] int dirichlet_multinomial_rng(vector alpha, int trials) { return multinomial_rng(dirichlet_rng(alpha), trials); }
