// Each constraint has a map from free numbers that adds its log Jacobian to the target, the inverse of that map, and
// a check. Bounds that are data may be infinite.

int lockstep_absent(real bound) { return lockstep_is_data(bound) && is_inf(bound); }

real lockstep_bounded_lp(real y, real lower, real upper) {
  real x;
  if (lockstep_absent(lower) && lockstep_absent(upper)) {
    x = y;
  } else if (lockstep_absent(lower) || lockstep_absent(upper)) {
    target += y;
    x = lockstep_absent(upper) ? lower + exp(y) : upper - exp(y);
  } else {
    require(lower < upper, "the lower bound must be below the upper", lower);
    target += log(upper - lower) - y - 2 * log1p_exp(-y);
    x = lower + (upper - lower) * inv_logit(y);
  }
  return x;
}
real lockstep_bounded_free(real x, real lower, real upper) {
  require(x > lower && x < upper, "a start must lie strictly within the bounds", x);
  return lockstep_pick(is_inf(lower), 0.0, log(x - lower)) - lockstep_pick(is_inf(upper), 0.0, log(upper - x))
           * lockstep_pick(is_inf(lower), -1, 1) + lockstep_pick(is_inf(lower) && is_inf(upper), x, 0.0);
}
real lockstep_affine_lp(real y, real offset, real multiplier) {
  require(multiplier > 0, "the multiplier must be positive", multiplier);
  target += log(multiplier);
  return offset + multiplier * y;
}
real lockstep_affine_free(real x, real offset, real multiplier) { return (x - offset) / multiplier; }

vector lockstep_ordered_lp(vector y, int n, int columns) {
  target += y[2:];
  return cumulative_sum(append_row(y[:min(n, 1)], exp(y[2:])));
}
vector lockstep_ordered_free(vector x) { return append_row(x[:min(size(x), 1)], log(x[2:] - x[:size(x) - 1])); }
void lockstep_ordered_check(vector x) {
  for (k in 2:size(x)) require(x[k] > x[k - 1], "each element must be above the one before", x[k]);
}

vector lockstep_positive_ordered_lp(vector y, int n, int columns) {
  target += y;
  return cumulative_sum(exp(y));
}
vector lockstep_positive_ordered_free(vector x) { return lockstep_ordered_free(append_row(0, x))[2:]; }
void lockstep_positive_ordered_check(vector x) {
  for (item in x) require(item >= 0, "no element may be negative", item);
  lockstep_ordered_check(x);
}

// Helmert's basis of the vectors that sum to zero. It is orthonormal, so no direction is favoured.
vector lockstep_sum_to_zero_vector_lp(vector y, int n, int columns) {
  vector[n - 1] k = to_vector(lockstep_count(n - 1));
  vector[n - 1] weight = y ./ sqrt(k .* (k + 1));
  return append_row(reverse(cumulative_sum(reverse(weight))), 0) - append_row(0, k .* weight);
}
vector lockstep_sum_to_zero_vector_free(vector x) {
  vector[size(x) - 1] k = to_vector(lockstep_count(size(x) - 1));
  return (cumulative_sum(x[:size(x) - 1]) - k .* x[2:]) ./ sqrt(k .* (k + 1));
}
void lockstep_sum_to_zero_vector_check(vector x) { require(abs(sum(x)) <= lockstep_slack(x), "the sum must be 0", sum(x)); }

// Data are held to Stan's tolerance. Computed values get more, since they may be in f32.
real lockstep_slack(sequence x) { return lockstep_is_data(x) ? 1e-8 : 1e-5; }

vector lockstep_simplex_lp(vector y, int n, int columns) {
  vector[n] logs = log_softmax(lockstep_sum_to_zero_vector_lp(y, n, 1));
  target += sum(logs) + log(n) / 2;
  return exp(logs);
}
vector lockstep_simplex_free(vector x) { return lockstep_sum_to_zero_vector_free(log(x)); }
void lockstep_simplex_check(vector x) {
  for (item in x) require(item >= 0, "no element of a simplex may be negative", item);
  require(abs(sum(x) - 1) <= lockstep_slack(x), "the sum of a simplex must be 1", sum(x));
}

vector lockstep_unit_vector_lp(vector y, int n, int columns) {
  real squares = dot_self(y);
  target += -squares / 2;
  return y / sqrt(squares);
}
vector lockstep_unit_vector_free(vector x) { return x; }
void lockstep_unit_vector_check(vector x) {
  require(abs(dot_self(x) - 1) <= lockstep_slack(x), "the squared length must be 1", dot_self(x));
}

// Each entry takes a share tanh(y) of the length that its row has left.
matrix lockstep_cholesky_factor_corr_lp(vector y, int n, int columns) {
  matrix[n, n] L;
  for (i in 1:n) {
    real log_left = 0;
    for (j in 1:i - 1) {
      real free = y[((i - 1) * (i - 2)) %/% 2 + j];
      real log_sech = log2() - free - log1p_exp(-2 * free);
      L[i, j] = tanh(free) * exp(log_left);
      L[j, i] = 0;
      target += log_left + 2 * log_sech;
      log_left += log_sech;
    }
    L[i, i] = exp(log_left);
  }
  return L;
}
vector lockstep_cholesky_factor_corr_free(matrix L) {
  vector[(rows(L) * (rows(L) - 1)) %/% 2] y;
  for (i in 2:rows(L))
    for (j in 1:i - 1) y[((i - 1) * (i - 2)) %/% 2 + j] = atanh(L[i, j] / norm2(L[i, j:i]));
  return y;
}
void lockstep_cholesky_factor_corr_check(matrix L) {
  lockstep_cholesky_factor_cov_check(L);
  for (i in 1:rows(L)) lockstep_unit_vector_check(L[i]');
}

int lockstep_packed_index(int i, int j, int n) { return (min(i - 1, n) * (min(i - 1, n) + 1)) %/% 2 + max(i - 1 - n, 0) * n + j; }
matrix lockstep_cholesky_factor_cov_lp(vector y, int m, int n) {
  require(m >= n, "a Cholesky factor must have at least as many rows as columns");
  matrix[m, n] L;
  for (i in 1:m) {
    for (j in 1:min(i - 1, n)) L[i, j] = y[lockstep_packed_index(i, j, n)];
    for (j in i + 1:n) L[i, j] = 0;
  }
  for (i in 1:n) {
    target += y[lockstep_packed_index(i, i, n)];
    L[i, i] = exp(y[lockstep_packed_index(i, i, n)]);
  }
  return L;
}
vector lockstep_cholesky_factor_cov_free(matrix L) {
  vector[lockstep_packed_index(rows(L), cols(L), cols(L))] y;
  for (i in 1:rows(L))
    for (j in 1:min(i, cols(L))) y[lockstep_packed_index(i, j, cols(L))] = i == j ? log(L[i, j]) : L[i, j];
  return y;
}
void lockstep_cholesky_factor_cov_check(matrix L) {
  for (j in 1:cols(L)) {
    require(L[j, j] > 0, "the diagonal must be positive", L[j, j]);
    for (i in 1:j - 1) require(L[i, j] == 0, "an entry above the diagonal must be 0", L[i, j]);
  }
}

matrix lockstep_corr_matrix_lp(vector y, int n, int columns) {
  matrix[n, n] L = lockstep_cholesky_factor_corr_lp(y, n, n);
  for (i in 2:n) target += (n - i) * log(L[i, i]);
  return add_diag(tcrossprod(L) .* (1 - identity_matrix(n)), 1);
}
vector lockstep_corr_matrix_free(matrix x) { return lockstep_cholesky_factor_corr_free(cholesky_decompose(x)); }
void lockstep_corr_matrix_check(matrix x) {
  for (item in diagonal(x)) require(abs(item - 1) <= lockstep_slack(x), "the diagonal must be 1", item);
  lockstep_cov_matrix_check(x);
}

matrix lockstep_cov_matrix_lp(vector y, int n, int columns) {
  for (i in 1:n) target += log2() + (n - i + 1) * y[lockstep_packed_index(i, i, n)];
  return tcrossprod(lockstep_cholesky_factor_cov_lp(y, n, n));
}
vector lockstep_cov_matrix_free(matrix x) { return lockstep_cholesky_factor_cov_free(cholesky_decompose(x)); }
void lockstep_cov_matrix_check(matrix x) {
  require(log_determinant_spd(x) < positive_infinity(), "the matrix must be finite");
}
