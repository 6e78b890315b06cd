// Distributions of vectors and matrices, for one outcome.

real dirichlet_lpdf(vector theta, vector alpha) {
  lockstep_simplex_check(theta);
  for (shape in alpha) lockstep_shape(shape);
  return lgamma(sum(alpha)) - sum(lgamma(alpha)) + sum(lmultiply(alpha - 1, theta));
}
vector dirichlet_rng(vector alpha) {
  vector[size(alpha)] logs;
  for (k in 1:size(alpha)) {
    real drawn = lockstep_log_gamma_draw(alpha[k]);
    logs[k] = drawn;
  }
  return softmax(logs);
}

real multi_normal_cholesky_lpdf(vector y, vector mu, matrix L) {
  return -0.5 * dot_self(mdivide_left_tri_low(L, y - mu)) - sum(log(diagonal(L))) - 0.91893853320467274178 * size(y);
}
vector multi_normal_cholesky_rng(vector mu, matrix L) {
  return mu + (L .* lockstep_lower(rows(L), cols(L))) * to_vector(normal_rng(zeros_vector(size(mu)), 1));
}

real multi_student_t_cholesky_lpdf(vector y, real nu, vector mu, matrix L) {
  lockstep_shape(nu);
  real power = (nu + size(y)) / 2;
  return lgamma(power) - lgamma(nu / 2) - size(y) / 2.0 * log(nu * pi()) - sum(log(diagonal(L)))
         - power * log1p(dot_self(mdivide_left_tri_low(L, y - mu)) / nu);
}
vector multi_student_t_cholesky_rng(real nu, vector mu, matrix L) {
  return multi_normal_cholesky_rng(mu, L * sqrt(nu / chi_square_rng(nu)));
}

// The log of the integral of det(R)^(eta - 1) over n x n correlation matrices (Lewandowski, Kurowicka and Joe, 2009).
real lockstep_lkj_volume(int n, real eta) {
  lockstep_shape(eta);
  real total = 0;
  for (k in 1:n - 1) total += k * ((2 * eta - 2 + k) * log2() + lbeta(eta + (k - 1) / 2.0, eta + (k - 1) / 2.0));
  return total;
}
real lkj_corr_lpdf(matrix R, real eta) { return (eta - 1) * log_determinant_spd(R) - lockstep_lkj_volume(rows(R), eta); }
real lkj_corr_cholesky_lpdf(matrix L, real eta) {
  return dot_product(rows(L) - to_vector(lockstep_count(rows(L))) + 2 * eta - 2, log(diagonal(L)))
         - lockstep_lkj_volume(rows(L), eta);
}
// The partial correlations are independent beta variables.
matrix lkj_corr_cholesky_rng(int n, real eta) {
  matrix[n, n] L = rep_matrix(0, n, n);
  for (i in 1:n) {
    real left = 1;
    for (j in 1:i - 1) {
      real share = 2 * beta_rng(eta + (n - 1 - j) / 2.0, eta + (n - 1 - j) / 2.0) - 1;
      L[i, j] = share * left;
      left *= sqrt(1 - square(share));
    }
    L[i, i] = left;
  }
  return L;
}
matrix lkj_corr_rng(int n, real eta) { return tcrossprod(lkj_corr_cholesky_rng(n, eta)); }

real wishart_lpdf(matrix W, real nu, matrix S) {
  int n = rows(W);
  require(nu > n - 1, "the degrees of freedom must exceed the size less 1", nu);
  return (nu - n - 1) / 2 * log_determinant_spd(W) - nu / 2 * log_determinant_spd(S) - trace(mdivide_left_spd(S, W)) / 2
         - nu * n / 2 * log2() - lmgamma(n, nu / 2);
}
real inv_wishart_lpdf(matrix W, real nu, matrix S) {
  return wishart_lpdf(inverse_spd(W) | nu, inverse_spd(S)) - (rows(W) + 1) * log_determinant_spd(W);
}
