// Lotka and Volterra's equations, seen yearly with lognormal noise. The data are made here.
functions {
  vector rates(real t, vector z, vector p) { return [(p[1] - p[2] * z[2]) * z[1], (p[4] * z[1] - p[3]) * z[2]]'; }
}
transformed data {
  array[20] real years = linspaced_array(20, 1, 20);
  array[20] vector[2] seen = ode_rk45(rates, [33, 6]', 0, years, [0.55, 0.028, 0.8, 0.024]');
  for (t in 1:20) seen[t] = seen[t] .* exp(0.35 * [sin(7.0 * t), cos(11.0 * t)]');
}
parameters {
  vector<lower=0>[4] relative;
  vector<lower=0>[2] first;
  real<lower=0> sigma;
}
model {
  array[20] vector[2] z = ode_rk45(rates, first .* [30, 5]', 0, years, relative .* [0.6, 0.03, 0.7, 0.03]');
  relative ~ lognormal(0, 0.1);
  first ~ lognormal(0, 0.3);
  sigma ~ lognormal(-1, 1);
  for (t in 1:20) seen[t] ~ lognormal(log(z[t]), sigma);
}
