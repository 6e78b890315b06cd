// Models of series, with their hidden states summed out.

// The log density of the observations, and in each column the law of the state given those up to it.
tuple(real, matrix) lockstep_hmm_filter(matrix log_omegas, matrix Gamma, vector rho) {
  int states = rows(log_omegas);
  require(rows(Gamma) == states && cols(Gamma) == states && size(rho) == states,
          "the densities, the transitions and the initial law must have the same number of states");
  lockstep_simplex_check(rho);
  for (i in 1:states) lockstep_simplex_check(Gamma[i]');
  matrix[states, cols(log_omegas)] laws;
  vector[states] ahead = rho;
  real total = 0;
  for (t in 1:cols(log_omegas)) {
    real top = lockstep_detach(max(log_omegas[:, t]));
    vector[states] joint;
    for (i in 1:states) joint[i] = ahead[i] * exp(log_omegas[i, t] - top);
    real mass = sum(joint);
    total += top + log(mass);
    laws[:, t] = joint / mass;
    ahead = Gamma' * joint / mass;
  }
  return (total, laws);
}
real hmm_marginal(matrix log_omegas, matrix Gamma, vector rho) { return lockstep_hmm_filter(log_omegas, Gamma, rho).1; }
matrix hmm_hidden_state_prob(matrix log_omegas, matrix Gamma, vector rho) {
  matrix[rows(log_omegas), cols(log_omegas)] laws = lockstep_hmm_filter(log_omegas, Gamma, rho).2;
  for (back in 1:cols(laws) - 1) {
    int t = cols(laws) - back;
    laws[:, t] = laws[:, t] .* (Gamma * (laws[:, t + 1] ./ max(Gamma' * laws[:, t], 1e-37)));
  }
  return laws;
}
array[] int hmm_latent_rng(matrix log_omegas, matrix Gamma, vector rho) {
  matrix[rows(log_omegas), cols(log_omegas)] laws = lockstep_hmm_filter(log_omegas, Gamma, rho).2;
  array[cols(laws)] int states;
  vector[rows(laws)] onward = ones_vector(rows(laws));
  for (back in 1:cols(laws)) {
    int t = cols(laws) + 1 - back;
    int state = categorical_logit_rng(log(laws[:, t] .* onward));
    states[t] = state;
    onward = Gamma[:, state];
  }
  return states;
}

// Kalman's filter, for y[:, t] ~ N(F' theta[t], V) and theta[t] ~ N(G theta[t - 1], W).
real gaussian_dlm_obs_lpdf(matrix y, matrix F, matrix G, matrix V, matrix W, vector m0, matrix C0) {
  lockstep_symmetric(V);
  lockstep_symmetric(W);
  lockstep_cov_matrix_check(C0);
  for (variance in append_row(diagonal(V), diagonal(W))) require(variance >= 0, "a variance must not be negative", variance);
  vector[size(m0)] m = m0;
  matrix[size(m0), size(m0)] C = C0;
  real total = 0;
  for (t in 1:cols(y)) {
    vector[size(m0)] a = G * m;
    matrix[size(m0), size(m0)] R = symmetrize_from_lower_tri(quad_form(C, G') + W);
    matrix[rows(y), rows(y)] L = cholesky_decompose(symmetrize_from_lower_tri(quad_form(R, F) + V));
    vector[rows(y)] surprise = mdivide_left_tri_low(L, y[:, t] - F' * a);
    matrix[rows(y), size(m0)] gain = mdivide_left_tri_low(L, F' * R);
    total -= dot_self(surprise) / 2 + sum(log(diagonal(L)));
    m = a + gain' * surprise;
    C = R - crossprod(gain);
  }
  return total - 0.91893853320467274178 * num_elements(y);
}
real gaussian_dlm_obs_lpdf(matrix y, matrix F, matrix G, vector V, matrix W, vector m0, matrix C0) {
  return gaussian_dlm_obs_lpdf(y | F, G, diag_matrix(V), W, m0, C0);
}
