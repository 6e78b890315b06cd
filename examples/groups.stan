// Noisy estimates from several groups, partly pooled. The effects are non-centred through `multiplier`.
data {
  int<lower=1> J;
  vector[J] estimate;
  vector<lower=0>[J] error;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector<offset=mu, multiplier=tau>[J] effect;
}
model {
  mu ~ normal(0, 5);
  tau ~ normal(0, 3);
  effect ~ normal(mu, tau);
  estimate ~ normal(effect, error);
}
generated quantities {
  real next_group = normal_rng(mu, tau);
}
