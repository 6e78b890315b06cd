// Reductions, slices and other functions of whole containers. A `sequence` is a container of any type.

real prod(sequence x) {
  real total = 1;
  for (item in to_vector(x)) total *= item;
  return total;
}
int prod(array[] int x) {
  int total = 1;
  for (item in x) total *= item;
  return total;
}
real max(sequence x) {
  real best = negative_infinity();
  for (item in to_vector(x)) best = max(item, best);
  return best;
}
real min(sequence x) { return -max(-to_vector(x)); }
int max(array[] int x) { return lockstep_whole(max(to_vector(x))); }
int min(array[] int x) { return lockstep_whole(min(to_vector(x))); }

real mean(sequence x) {
  require(num_elements(x) > 0, "there are no elements");
  return sum(to_vector(x)) / num_elements(x);
}
real variance(sequence x) { return dot_self(to_vector(x) - mean(x)) / max(num_elements(x) - 1, 1); }
real sd(sequence x) { return sqrt(variance(x)); }
real dot_self(sequence x) { return sum(square(x)); }
real dot_product(sequence x, sequence y) { return sum(to_vector(x) .* to_vector(y)); }
real norm1(sequence x) { return sum(abs(x)); }
real norm2(sequence x) { return sqrt(dot_self(x)); }
real squared_distance(real x, real y) { return square(x - y); }
real squared_distance(sequence x, sequence y) { return dot_self(to_vector(x) - to_vector(y)); }
real distance(real x, real y) { return abs(x - y); }
real distance(sequence x, sequence y) { return sqrt(squared_distance(x, y)); }

real log_sum_exp(sequence given) {
  vector[num_elements(given)] x = to_vector(given);
  if (size(x) >= 1 && size(x) <= 4) {
    real total = x[1];
    for (k in 2:size(x)) total = log_sum_exp(total, x[k]);
    return total;
  } else {
    real largest = lockstep_detach(max(x));
    real shift = lockstep_pick(is_inf(largest), 0.0, largest);
    return shift + log(sum(exp(x - shift)));
  }
}
real log_mix(sequence weights, sequence terms) {
  for (weight in weights) lockstep_probability(weight);
  if (size(dims(terms)) == 1) return log_sum_exp(log(to_vector(weights)) + to_vector(terms));
  real total = 0;
  for (i in 1:size(terms)) total += log_mix(weights, terms[i]);
  return total;
}
vector log_softmax(vector x) { return x - log_sum_exp(x); }
vector softmax(vector x) { return exp(log_softmax(x)); }

sequence cumulative_sum(sequence x) {
  vector[size(x)] totals;
  if (size(x) > 0) totals[1] = x[1];
  for (k in 2:size(x)) totals[k] = totals[k - 1] + x[k];
  return lockstep_like(x, totals);
}

// Batcher's odd-even merge sort, whose comparisons do not depend on the values.
sequence sort_asc(sequence x) {
  int n = size(x);
  vector[n] sorted = to_vector(x);
  int run = 1;
  while (run < n) {
    int gap = run;
    while (gap >= 1) {
      for (i in gap % run:n - gap - 1) {
        if ((i - gap % run) % (2 * gap) < gap && i %/% (2 * run) == (i + gap) %/% (2 * run)) {
          real low = sorted[i + 1];
          real high = sorted[i + gap + 1];
          sorted[i + 1] = lockstep_pick(high < low, high, low);
          sorted[i + gap + 1] = lockstep_pick(high < low, low, high);
        }
      }
      gap = gap %/% 2;
    }
    run *= 2;
  }
  return lockstep_like(x, sorted);
}
sequence sort_desc(sequence x) { return reverse(sort_asc(x)); }
int rank(sequence x, int which) {
  int below = 0;
  for (item in x) below += item < x[which];
  return below;
}
array[] int sort_indices_asc(sequence x) {
  array[size(x)] int order = rep_array(0, size(x));
  for (i in 1:size(x)) {
    int place = 1;
    for (j in 1:size(x)) place += x[j] < x[i] || (x[j] == x[i] && j < i);
    order[place] = i;
  }
  return order;
}
array[] int sort_indices_desc(sequence x) { return sort_indices_asc(-x); }
real quantile(sequence x, real p) {
  vector[size(x)] sorted = sort_asc(to_vector(x));
  real place = 1 + p * (size(x) - 1);
  int below = to_int(place);
  return sorted[below] + (place - below) * (sorted[min(below + 1, size(x))] - sorted[below]);
}

sequence head(sequence x, int n) { return x[1:n]; }
sequence tail(sequence x, int n) { return x[size(x) - n + 1:size(x)]; }
sequence segment(sequence x, int first, int n) { return x[first:first + n - 1]; }
vector col(matrix x, int j) { return x[:, j]; }
row_vector row(matrix x, int i) { return x[i]; }
matrix block(matrix x, int i, int j, int m, int n) { return x[i:i + m - 1, j:j + n - 1]; }
vector sub_col(matrix x, int i, int j, int n) { return x[i:i + n - 1, j]; }
row_vector sub_row(matrix x, int i, int j, int n) { return x[i, j:j + n - 1]; }
sequence transpose(sequence x) { return x'; }

vector zeros_vector(int n) { return rep_vector(0, n); }
vector ones_vector(int n) { return rep_vector(1, n); }
row_vector zeros_row_vector(int n) { return rep_row_vector(0, n); }
row_vector ones_row_vector(int n) { return rep_row_vector(1, n); }
array[] real zeros_array(int n) { return rep_array(0.0, n); }
array[] real ones_array(int n) { return rep_array(1.0, n); }
array[] int zeros_int_array(int n) { return rep_array(0, n); }
array[] int ones_int_array(int n) { return rep_array(1, n); }
vector uniform_simplex(int n) { return rep_vector(1.0 / n, n); }
array[] int one_hot_int_array(int n, int k) {
  require(k >= 1 && k <= n, "the place must be between 1 and the size", k);
  return lockstep_whole(to_array_1d(1 - min(abs(to_vector(lockstep_count(n)) - k), 1)));
}
array[] real one_hot_array(int n, int k) { return one_hot_int_array(n, k); }
vector one_hot_vector(int n, int k) { return to_vector(one_hot_int_array(n, k)); }
row_vector one_hot_row_vector(int n, int k) { return one_hot_vector(n, k)'; }
matrix identity_matrix(int n) { return diag_matrix(ones_vector(n)); }
vector linspaced_vector(int n, real from, real to) {
  require(from <= to, "the lower end must not be above the upper", from);
  return to - (n - to_vector(lockstep_count(n))) * ((to - from) / max(n - 1, 1));
}
row_vector linspaced_row_vector(int n, real from, real to) { return linspaced_vector(n, from, to)'; }
array[] real linspaced_array(int n, real from, real to) { return to_array_1d(linspaced_vector(n, from, to)); }
// The steps are whole and equal, so the last may fall short of `to`; with too few values, each is repeated equally.
array[] int linspaced_int_array(int n, int from, int to) {
  require(from <= to, "the lower end must not be above the upper", from);
  array[n] int values;
  for (k in 1:n)
    values[k] = n == 1 ? to : from + (to - from < n - 1 ? (k - 1) %/% ((n + to - from) %/% (to - from + 1)) : (k - 1) * ((to - from) %/% (n - 1)));
  return values;
}
