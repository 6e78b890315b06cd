// The time at which a diffusion between two boundaries first leaves by the upper.

// The helpers have boundaries at 0 and 1, a start at w, and an exit by 0. This is the density with no drift. Of the two
// series of Navarro and Fuss (2009), each reaches rounding in a few terms on its side of 0.3.
real lockstep_log_first_passage(real t, real w) {
  if (t < 0.3) {
    real total = w;
    for (k in 1:2) total += (w + 2 * k) * exp(-2 * k * (k + w) / t) + (w - 2 * k) * exp(-2 * k * (k - w) / t);
    return log(total) - square(w) / (2 * t) - 1.5 * log(t) - 0.91893853320467274178;
  } else {
    real decay = exp(-square(pi()) * t / 2);
    real c = cos(pi() * w);
    real series = 1 + decay^3 * c * 4 + decay^8 * (12 * c^2 - 3) + decay^15 * c * (32 * c^2 - 16);
    return log(pi() * sin(pi() * w) * series) - square(pi()) * t / 2;
  }
}
void lockstep_wiener(real y, real alpha, real tau, real beta, real spread) {
  require(alpha > 0, "the separation of the boundaries must be positive", alpha);
  require(tau >= 0 && y > tau, "the non-decision time must be neither negative nor as long as the outcome", tau);
  require(spread >= 0, "the variability of the drift must not be negative", spread);
  lockstep_probability(beta);
}
real wiener_lpdf(real y, real alpha, real tau, real beta, real delta, real spread) {
  lockstep_wiener(y, alpha, tau, beta, spread);
  real t = y - tau;
  real way = alpha * (1 - beta);
  return lockstep_log_first_passage(t / square(alpha), 1 - beta) - 2 * log(alpha) - log1p(square(spread) * t) / 2
         + (square(spread * way) + 2 * way * delta - square(delta) * t) / (2 + 2 * square(spread) * t)
         + lockstep_support(beta > 1e-8);  // Nearer the other boundary, the series cancel to rounding.
}
real wiener_lpdf(real y, real alpha, real tau, real beta, real delta) { return wiener_lpdf(y | alpha, tau, beta, delta, 0); }

// How far off the start's jth image in the boundaries is. Their signs alternate.
real lockstep_image(real j, real w) { return j + lockstep_pick(fmod(j, 2) == 0, w, 1 - w); }

// The chance of an exit by time t, as a sum of inverse Gaussian laws, each averaged over a normal drift. By 8 all is over.
forward real lockstep_log_exited(real time, real w, real drift, real spread) {
  real t = min(time, 8.0);
  real first = 0;
  real total = 0;
  real j = 0;
  while (j < 3 + 9 * sqrt(t)) {
    real r = lockstep_image(j, w);
    vector[2] sides = [1, -1]';
    vector[2] tilt = w + sides * r;
    vector[2] z = (sides .* (drift - tilt * square(spread)) * t - r) / sqrt(t + square(t * spread));
    real term = log_sum_exp(tilt .* (tilt * square(spread) / 2 - drift) + lockstep_log_Phi(z));
    first = lockstep_pick(j == 0, term, first);
    total += (1 - 2 * fmod(j, 2)) * exp(term - first);
    j += 1;
  }
  return first + log(total);
}

// The chance of an exit after t. A difference of the above would lose its digits at late times and strong drifts.
forward real lockstep_log_yet_to_exit(real t, real w, real drift) {
  real speed = abs(drift);
  real total = 0;
  if (t > 0.1) {
    for (k in 1:10) total += k * sin(k * pi() * w) * exp((1 - k * k) * square(pi()) * t / 2) / (square(drift) + square(k * pi()));
    return log(2 * pi() * total) - drift * w - (square(drift) + square(pi())) * t / 2;
  }
  if (speed < 10) return log_diff_exp(lockstep_log_exited(8, w, drift, 0), lockstep_log_exited(t, w, drift, 0));
  real first = 0;
  for (j in 0:5) {
    real r = lockstep_image(j, w);
    real term = log_diff_exp(lockstep_log_Phi((r - speed * t) / sqrt(t)) - r * speed, lockstep_log_Phi(-(r + speed * t) / sqrt(t)) + r * speed);
    first = j == 0 ? term : first;
    total += (1 - 2 * (j % 2)) * exp(term - first);
  }
  return first + log(total) - drift * w;
}

real wiener_lcdf_unnorm(real y, real alpha, real tau, real beta, real delta) {
  lockstep_wiener(y, alpha, tau, beta, 0);
  return lockstep_log_exited((y - tau) / square(alpha), 1 - beta, -delta * alpha, 0);
}
real wiener_lccdf_unnorm(real y, real alpha, real tau, real beta, real delta) {
  lockstep_wiener(y, alpha, tau, beta, 0);
  return lockstep_log_yet_to_exit((y - tau) / square(alpha), 1 - beta, -delta * alpha);
}

// With a uniform start and non-decision time too, each averaged over a range of length 1.
real lockstep_wiener_at_start(real u, real gap, real y, vector p, int cumulative) {
  real beta = p[3] + (u - 0.5) * p[6];
  if (y <= p[2]) return 0;
  return exp(cumulative ? lockstep_log_exited((y - p[2]) / square(p[1]), 1 - beta, -p[4] * p[1], p[5] * p[1])
                        : wiener_lpdf(y | p[1], p[2], beta, p[4], p[5]));
}
real lockstep_wiener_at_delay(real u, real gap, real y, vector p, int cumulative) {
  return lockstep_integral(lockstep_wiener_at_start, 0, 1, 1e-6, y - u * min(p[7], y - p[2]), p, cumulative);
}
real lockstep_wiener_averaged(real y, vector p, int cumulative) {
  lockstep_wiener(y, p[1], p[2], p[3], p[5]);
  require(p[6] >= 0 && p[7] >= 0 && p[6] < 2 * min(p[3], 1 - p[3]), "the ranges must not be negative, nor reach a boundary");
  real average = lockstep_integral(lockstep_wiener_at_delay, 0, 1, 1e-6, y, p, cumulative);
  return log(average) + (p[7] > y - p[2] ? log((y - p[2]) / p[7]) : 0.0);
}
real wiener_lpdf(real y, real alpha, real tau, real beta, real delta, real spread, real starts, real delays) {
  return lockstep_wiener_averaged(y, [alpha, tau, beta, delta, spread, starts, delays]', 0);
}
real wiener_lcdf_unnorm(real y, real alpha, real tau, real beta, real delta, real spread, real starts, real delays) {
  return lockstep_wiener_averaged(y, [alpha, tau, beta, delta, spread, starts, delays]', 1);
}
real wiener_lccdf_unnorm(real y, real alpha, real tau, real beta, real delta, real spread, real starts, real delays) {
  vector[7] p = [alpha, tau, beta, delta, spread, starts, delays]';
  return log_diff_exp(lockstep_wiener_averaged(tau + delays + 8 * square(alpha), p, 1), lockstep_wiener_averaged(y, p, 1));
}
