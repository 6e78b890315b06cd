// Distributions of vectors and matrices, for one outcome.

real dirichlet_lpdf(vector theta, vector alpha) {
  lockstep_simplex_check(theta);
  for (shape in alpha) lockstep_shape(shape);
  vector[size(alpha)] means = alpha / sum(alpha);
  return sum(lockstep_gamma_shape(theta ./ means, alpha)) + sum(lockstep_gamma_height(alpha) - log(means))
         - lockstep_gamma_height(sum(alpha));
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
  return lockstep_log_rising(nu / 2, size(y) / 2.0) - size(y) / 2.0 * log(nu * pi()) - sum(log(diagonal(L)))
         - power * log1p(dot_self(mdivide_left_tri_low(L, y - mu)) / nu);
}
vector multi_student_t_cholesky_rng(real nu, vector mu, matrix L) {
  return multi_normal_cholesky_rng(mu, L * sqrt(nu / chi_square_rng(nu)));
}

// The log of the integral of det(R)^(eta - 1) over n x n correlation matrices (Lewandowski, Kurowicka and Joe, 2009).
real lockstep_lkj_volume(int n, real eta) {
  lockstep_shape(eta);
  require(eta < 1e9, "the shape must be below a billion, or the rounding of the determinant would decide the density", eta);
  real total = 0;
  for (k in 1:n - 1) total += k * lbeta(eta + (k - 1) / 2.0, 0.5);
  return total;
}
real lkj_corr_lpdf(matrix R, real eta) {
  for (item in diagonal(R)) require(abs(item - 1) <= lockstep_slack(R), "the diagonal must be 1", item);
  return (eta - 1) * log_determinant_spd(R) - lockstep_lkj_volume(rows(R), eta);
}
real lkj_corr_cholesky_lpdf(matrix L, real eta) {
  lockstep_cholesky_factor_cov_check(L);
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

real multi_gp_cholesky_lpdf(matrix y, matrix L, vector w) {
  require(size(w) == rows(y), "there must be a scale for each row", size(w));
  for (scale in w) lockstep_scale(scale);
  return cols(y) / 2.0 * sum(log(w)) - rows(y) * sum(log(diagonal(L))) - columns_dot_self(mdivide_left_tri_low(L, y')) * w / 2
         - 0.91893853320467274178 * num_elements(y);
}
real multi_gp_lpdf(matrix y, matrix Sigma, vector w) { return multi_gp_cholesky_lpdf(y | cholesky_decompose(Sigma), w); }

// The log density of W W' at the scale S S', for lower triangles W and S, with `inverse` for the inverse law.
real lockstep_wishart(matrix W, real nu, matrix S, int inverse) {
  int n = rows(W);
  require(nu > n - 1, "the degrees of freedom must exceed the size less 1", nu);
  require(nu < 1e9, "the degrees of freedom must be below a billion, or rounding would decide the density", nu);
  lockstep_cholesky_factor_cov_check(W);
  lockstep_cholesky_factor_cov_check(S);
  real ratio = sum(log(diagonal(W))) - sum(log(diagonal(S)));
  return (inverse ? -nu : nu) * ratio - (n + 1) * sum(log(diagonal(W)))
         - dot_self(inverse ? mdivide_left_tri_low(W, S) : mdivide_left_tri_low(S, W)) / 2 - nu * n / 2 * log2() - lmgamma(n, nu / 2);
}
real lockstep_log_squaring_jacobian(matrix L) {
  return rows(L) * log2() + dot_product(reverse(lockstep_count(rows(L))), log(diagonal(L)));
}
real wishart_lpdf(matrix W, real nu, matrix S) { return lockstep_wishart(cholesky_decompose(W), nu, cholesky_decompose(S), 0); }
real inv_wishart_lpdf(matrix W, real nu, matrix S) { return lockstep_wishart(cholesky_decompose(W), nu, cholesky_decompose(S), 1); }
real wishart_cholesky_lpdf(matrix W, real nu, matrix S) { return lockstep_wishart(W, nu, S, 0) + lockstep_log_squaring_jacobian(W); }
real inv_wishart_cholesky_lpdf(matrix W, real nu, matrix S) { return lockstep_wishart(W, nu, S, 1) + lockstep_log_squaring_jacobian(W); }

// Bartlett's triangle, whose square is a standard Wishart draw. With `reversed` its transpose is such a root.
matrix lockstep_bartlett(int n, real nu, int reversed) {
  require(nu > n - 1, "the degrees of freedom must exceed the size less 1", nu);
  matrix[n, n] A = rep_matrix(0, n, n);
  for (i in 1:n) {
    for (j in 1:i - 1) A[i, j] = std_normal_rng();
    A[i, i] = sqrt(chi_square_rng(nu - (reversed ? n - i : i - 1)));
  }
  return A;
}
matrix wishart_cholesky_rng(real nu, matrix S) {
  lockstep_cholesky_factor_cov_check(S);
  return S * lockstep_bartlett(rows(S), nu, 0);
}
matrix inv_wishart_cholesky_rng(real nu, matrix S) {
  lockstep_cholesky_factor_cov_check(S);
  return mdivide_right_tri_low(S, lockstep_bartlett(rows(S), nu, 1));
}
matrix wishart_rng(real nu, matrix S) { return tcrossprod(wishart_cholesky_rng(nu, cholesky_decompose(S))); }
matrix inv_wishart_rng(real nu, matrix S) { return tcrossprod(inv_wishart_cholesky_rng(nu, cholesky_decompose(S))); }
