// Robertson's stiff reactions, with two unknown rates. The data are made here.
functions {
  vector rates(real t, vector y, vector k) {
    real back = 1e4 * k[2] * y[2] * y[3] - 0.04 * k[1] * y[1];
    return [back, -back - 3e7 * square(y[2]), 3e7 * square(y[2])]';
  }
}
transformed data {
  array[6] real times = {0.4, 1.2, 4, 12, 40, 120};
  vector[6] seen = to_vector(ode_bdf(rates, [1, 0, 0]', 0, times, [1, 1]')[:, 1]);
  for (t in 1:6) seen[t] += 0.01 * sin(7.0 * t);
}
parameters { vector<lower=0>[2] k; }
model {
  k ~ lognormal(0, 0.5);
  seen ~ normal(ode_bdf(rates, [1, 0, 0]', 0, times, k)[:, 1], 0.01);
}
