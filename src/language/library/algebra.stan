// Linear algebra.

void lockstep_mirrored(real lower, real upper) {
  real slack = lockstep_is_data(lower) && lockstep_is_data(upper) ? 1e-8 : 1e-8 + 100 * lockstep_epsilon(lower) * abs(lower);
  require(abs(lower - upper) <= slack, "the matrix must be symmetric");
}
void lockstep_symmetric(matrix a) {
  require(rows(a) == cols(a), "the matrix must be square");
  for (i in 2:rows(a)) for (j in 1:i - 1) lockstep_mirrored(a[i, j], a[j, i]);
}

matrix diag_pre_multiply(sequence d, matrix x) { return rep_matrix(to_vector(d), cols(x)) .* x; }
matrix diag_post_multiply(matrix x, sequence d) { return x .* rep_matrix(to_row_vector(d), rows(x)); }
matrix quad_form_diag(matrix x, sequence d) { return diag_pre_multiply(d, diag_post_multiply(x, d)); }
matrix add_diag(matrix x, sequence d) { return x + diag_matrix(to_vector(d)); }
matrix add_diag(matrix x, real d) { return add_diag(x, rep_vector(d, rows(x))); }
real trace(matrix x) { return sum(diagonal(x)); }
real quad_form(matrix a, vector b) { return b' * (a * b); }
matrix quad_form(matrix a, matrix b) { return b' * (a * b); }
real quad_form_sym(matrix a, vector b) {
  lockstep_symmetric(a);
  return quad_form(a, b);
}
matrix quad_form_sym(matrix a, matrix b) {
  lockstep_symmetric(a);
  return symmetrize_from_lower_tri(quad_form(a, b));
}
real trace_dot(matrix a, matrix b) { return sum(a .* b'); }
real trace_quad_form(matrix a, matrix b) { return sum(b .* (a * b)); }
real trace_gen_quad_form(matrix d, matrix a, matrix b) { return sum(d' .* quad_form(a, b)); }
matrix crossprod(matrix x) { return x' * x; }
matrix tcrossprod(matrix x) { return x * x'; }
vector rows_dot_product(sequence x, sequence y) { return (to_matrix(x) .* to_matrix(y)) * ones_vector(cols(x)); }
row_vector columns_dot_product(sequence x, sequence y) { return rows_dot_product(x', y')'; }
vector rows_dot_self(sequence x) { return square(to_matrix(x)) * ones_vector(cols(x)); }
row_vector columns_dot_self(sequence x) { return rows_dot_self(x')'; }

// Ones on and below the diagonal.
matrix lockstep_lower(int m, int n) {
  return step(rep_matrix(to_vector(lockstep_count(m)), n) - rep_matrix(to_row_vector(lockstep_count(n)), m));
}
matrix multiply_lower_tri_self_transpose(matrix x) { return tcrossprod(x .* lockstep_lower(rows(x), cols(x))); }
matrix symmetrize_from_lower_tri(matrix x) { return lockstep_pick(lockstep_lower(rows(x), cols(x)), x, x'); }

matrix cholesky_decompose(matrix a) {
  int n = rows(a);
  require(cols(a) == n, "the matrix must be square");
  matrix[n, n] L;
  for (j in 1:n) {
    real pivot = a[j, j];
    for (k in 1:j - 1) pivot -= square(L[j, k]);
    require(pivot > 0, "the matrix must be positive definite");
    real root = sqrt(pivot);
    L[j, j] = root;
    for (i in j + 1:n) {
      real rest = a[i, j];
      lockstep_mirrored(rest, a[j, i]);
      for (k in 1:j - 1) rest -= L[i, k] * L[j, k];
      L[i, j] = rest / root;
      L[j, i] = 0;
    }
  }
  return L;
}

vector mdivide_left_tri_low(matrix L, vector b) {
  require(rows(L) == rows(b) && cols(L) == rows(b), "the matrix must be square, with a row for each element");
  vector[rows(b)] x;
  for (i in 1:rows(b)) {
    real rest = b[i];
    for (k in 1:i - 1) rest -= L[i, k] * x[k];
    x[i] = rest / L[i, i];
  }
  return x;
}
row_vector mdivide_right_tri_low(row_vector b, matrix L) {
  return reverse(mdivide_left_tri_low(reverse(reverse(L)'), reverse(b')))';
}
matrix mdivide_left_tri_low(matrix L, matrix b) {
  matrix[rows(b), cols(b)] x;
  for (j in 1:cols(b)) x[:, j] = mdivide_left_tri_low(L, b[:, j]);
  return x;
}
matrix mdivide_right_tri_low(matrix b, matrix L) {
  matrix[rows(b), cols(b)] x;
  for (i in 1:rows(b)) x[i] = mdivide_right_tri_low(b[i], L);
  return x;
}
sequence mdivide_left_spd(matrix a, sequence b) {
  matrix[rows(a), rows(a)] L = cholesky_decompose(a);
  return mdivide_right_tri_low(mdivide_left_tri_low(L, b)', L)';
}
sequence mdivide_right_spd(sequence b, matrix a) { return mdivide_left_spd(a, b')'; }
matrix chol2inv(matrix L) { return crossprod(mdivide_left_tri_low(L, identity_matrix(rows(L)))); }
matrix inverse_spd(matrix a) { return chol2inv(cholesky_decompose(a)); }
matrix lockstep_root_of_inverse(matrix a) { return cholesky_decompose(inverse_spd(a)); }
real log_determinant_spd(matrix a) { return 2 * sum(log(diagonal(cholesky_decompose(a)))); }

// Givens rotations, which unlike pivoting take the same path for every chain. They keep the determinant.
matrix lockstep_triangulate(matrix given) {
  matrix[rows(given), cols(given)] a = given;
  for (j in 1:rows(a)) {
    for (i in j + 1:rows(a)) {
      real top = lockstep_pick(a[j, j] == 0 && a[i, j] == 0, 1.0, a[j, j]);
      real radius = hypot(top, a[i, j]);
      real c = top / radius;
      real s = a[i, j] / radius;
      for (k in j:cols(a)) {
        real upper = a[j, k];
        real lower = a[i, k];
        a[j, k] = c * upper + s * lower;
        a[i, k] = c * lower - s * upper;
      }
    }
  }
  return a;
}
real determinant(matrix a) {
  require(rows(a) == cols(a), "the matrix must be square");
  return prod(diagonal(lockstep_triangulate(a)));
}
real log_determinant(matrix a) {
  require(rows(a) == cols(a), "the matrix must be square");
  return sum(log(abs(diagonal(lockstep_triangulate(a)))));
}
matrix mdivide_left(matrix a, matrix b) {
  require(rows(a) == cols(a), "the matrix must be square");
  matrix[rows(a), cols(a) + cols(b)] both = lockstep_triangulate(append_col(a, b));
  return mdivide_right_tri_low(both[:, cols(a) + 1:]', both[:, :cols(a)]')';
}
vector mdivide_left(matrix a, vector b) { return to_vector(mdivide_left(a, to_matrix(b))); }
sequence mdivide_right(sequence b, matrix a) { return mdivide_left(a', b')'; }
matrix inverse(matrix a) { return mdivide_left(a, identity_matrix(rows(a))); }
// For a matrix of full rank.
matrix generalized_inverse(matrix a) { return rows(a) < cols(a) ? mdivide_left(a * a', a)' : mdivide_left(a' * a, a'); }

matrix matrix_power(matrix a, int n) {
  require(rows(a) == cols(a), "the matrix must be square");
  require(n >= 0, "the power must not be negative", n);
  matrix[rows(a), rows(a)] result = identity_matrix(rows(a));
  matrix[rows(a), rows(a)] squared = a;
  int left = n;
  while (left > 0) {
    if (left % 2 == 1) result = result * squared;
    left = left %/% 2;
    if (left > 0) squared = squared * squared;
  }
  return result;
}

// Scaling and squaring. At a norm of 1/4, Taylor's series reaches rounding in 11 terms.
matrix matrix_exp(matrix a) {
  require(rows(a) == cols(a), "the matrix must be square");
  int most = lockstep_is_data(a) ? 60 : 24;
  real halvings = ceil(log2(max(4 * lockstep_detach(norm2(to_vector(a))), 1.0)));
  require(halvings <= most, "the matrix is too large to take its exponential");
  matrix[rows(a), rows(a)] scaled = a / round(exp2(halvings));
  matrix[rows(a), rows(a)] result = identity_matrix(rows(a));
  for (k in 1:11) result = add_diag(scaled * result / (12 - k), 1);
  for (k in 1:most) if (k <= halvings) result = result * result;
  return result;
}
matrix matrix_exp_multiply(matrix a, matrix b) { return matrix_exp(a) * b; }
matrix scale_matrix_exp_multiply(real t, matrix a, matrix b) { return matrix_exp(t * a) * b; }
