// Compressed sparse rows: the entries w, their columns v, and the place u at which each row begins.

tuple(vector, array[] int, array[] int) csr_extract(matrix a) {
  int count = 0;
  for (entry in a) count += entry != 0;
  vector[count] w;
  array[count] int v;
  array[rows(a) + 1] int u;
  int next = 1;
  for (i in 1:rows(a)) {
    u[i] = next;
    for (j in 1:cols(a)) {
      if (a[i, j] != 0) {
        w[next] = a[i, j];
        v[next] = j;
        next += 1;
      }
    }
  }
  u[rows(a) + 1] = next;
  return (w, v, u);
}
vector csr_extract_w(matrix a) { return csr_extract(a).1; }
array[] int csr_extract_v(matrix a) { return csr_extract(a).2; }
array[] int csr_extract_u(matrix a) { return csr_extract(a).3; }

void lockstep_sparse_check(int m, int n, vector w, array[] int v, array[] int u) {
  require(m > 0 && n > 0, "the numbers of rows and columns must be positive");
  require(size(u) == m + 1, "u must have one more element than there are rows", size(u));
  require(size(v) == size(w) && u[m + 1] == size(w) + 1, "w and v must have as many elements as u counts");
}
vector csr_matrix_times_vector(int m, int n, vector w, array[] int v, array[] int u, vector b) {
  lockstep_sparse_check(m, n, w, v, u);
  require(size(b) == n, "the vector must have an element for each column", size(b));
  vector[m] product;
  for (i in 1:m) product[i] = dot_product(w[u[i]:u[i + 1] - 1], b[v[u[i]:u[i + 1] - 1]]);
  return product;
}
matrix csr_to_dense_matrix(int m, int n, vector w, array[] int v, array[] int u) {
  lockstep_sparse_check(m, n, w, v, u);
  matrix[m, n] a = rep_matrix(0, m, n);
  for (i in 1:m) for (k in u[i]:u[i + 1] - 1) a[i, v[k]] = w[k];
  return a;
}
