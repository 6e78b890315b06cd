// QR and symmetric eigendecompositions, by methods that take the same path for every chain.

// Householder's reflections. Q has `kept` columns, and R as many rows, with no negative on its diagonal.
tuple(matrix, matrix) lockstep_qr(matrix a, int kept) {
  int m = rows(a);
  int steps = min(m, cols(a));
  matrix[m, cols(a)] R = a;
  matrix[m, steps] normals;
  matrix[m, kept] Q = rep_matrix(0, m, kept);
  for (j in 1:kept) Q[j, j] = 1;
  for (j in 1:steps) {
    vector[m - j + 1] v = R[j:, j];
    real squares = dot_self(v);
    v[1] += squares > 0 ? lockstep_pick(v[1] < 0, -1.0, 1.0) * sqrt(squares) : 1.0;
    normals[j:, j] = v * sqrt(2 / dot_self(v));
    for (k in j:cols(a)) R[j:, k] = R[j:, k] - normals[j:, j] * dot_product(normals[j:, j], R[j:, k]);
    R[j + 1:, j] = zeros_vector(m - j);
  }
  for (back in 1:steps) {
    int j = steps + 1 - back;
    for (k in j:kept) Q[j:, k] = Q[j:, k] - normals[j:, j] * dot_product(normals[j:, j], Q[j:, k]);
  }
  for (j in 1:steps) {
    real sign = lockstep_pick(R[j, j] < 0, -1.0, 1.0);
    R[j] = sign * R[j];
    Q[:, j] = sign * Q[:, j];
  }
  return (Q, R[:kept]);
}
tuple(matrix, matrix) qr(matrix a) { return lockstep_qr(a, rows(a)); }
tuple(matrix, matrix) qr_thin(matrix a) { return lockstep_qr(a, min(rows(a), cols(a))); }
matrix qr_Q(matrix a) { return qr(a).1; }
matrix qr_R(matrix a) { return qr(a).2; }
matrix qr_thin_Q(matrix a) { return qr_thin(a).1; }
matrix qr_thin_R(matrix a) { return qr_thin(a).2; }

// Jacobi's rotations, which converge quadratically. For data, those that would change nothing are skipped.
tuple(matrix, vector) eigendecompose_sym(matrix given) {
  lockstep_symmetric(given);
  int n = rows(given);
  matrix[n, n] a = given;
  matrix[n, n] vectors = identity_matrix(n);
  for (sweep in 1:(lockstep_is_data(given) ? 30 : min(2 * n, 6 + n %/% 4))) {
    for (p in 1:n - 1) {
      for (q in p + 1:n) {
        if (lockstep_is_data(given) ? abs(a[p, q]) > 1e-18 * (abs(a[p, p]) + abs(a[q, q])) : 1) {
          real gap = a[q, q] - a[p, p];
          real off = a[p, q];
          real tangent = gap == 0 && off == 0 ? 0.0 : 2 * off / (gap + lockstep_pick(gap < 0, -1.0, 1.0) * hypot(gap, 2 * off));
          real c = inv_sqrt(1 + square(tangent));
          real s = tangent * c;
          real first = a[p, p] - tangent * off;
          real second = a[q, q] + tangent * off;
          for (k in 1:n) {
            real left = a[p, k];
            real right = a[q, k];
            a[p, k] = c * left - s * right;
            a[q, k] = s * left + c * right;
            left = vectors[k, p];
            right = vectors[k, q];
            vectors[k, p] = c * left - s * right;
            vectors[k, q] = s * left + c * right;
          }
          a[p, p] = first;
          a[q, q] = second;
          a[p, q] = 0;
          a[q, p] = 0;
          for (k in 1:n) {
            a[k, p] = a[p, k];
            a[k, q] = a[q, k];
          }
        }
      }
    }
  }
  array[n] int order = sort_indices_asc(diagonal(a));
  return (vectors[:, order], diagonal(a)[order]);
}
matrix eigenvectors_sym(matrix a) { return eigendecompose_sym(a).1; }
vector eigenvalues_sym(matrix a) { return eigendecompose_sym(a).2; }
