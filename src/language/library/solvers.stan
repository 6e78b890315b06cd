// Solvers. A `function` carries the arguments that the program passes on to it. Each chain takes its own steps, whose
// sizes carry no gradient, so the gradient is that of the very solution that was computed.

// The older interfaces have arrays where the newer have vectors, as `like` shows.
vector lockstep_slope(function f, sequence like, real t, vector y) {
  sequence slope = f(t, lockstep_like(like, y));
  require(size(slope) == size(y), "the system must return one derivative for each state", size(slope));
  return to_vector(slope);
}

// Each of these two gives the state after a step, its error, and the slope there. Dormand and Prince (1980).
tuple(vector, vector, vector) lockstep_explicit_step(function f, sequence like, real t, vector y, vector slope, real h) {
  matrix[6, 7] tableau = [[1.0 / 5, 0, 0, 0, 0, 0, 1.0 / 5],
                          [3.0 / 40, 9.0 / 40, 0, 0, 0, 0, 3.0 / 10],
                          [44.0 / 45, -56.0 / 15, 32.0 / 9, 0, 0, 0, 4.0 / 5],
                          [19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729, 0, 0, 8.0 / 9],
                          [9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656, 0, 1],
                          [35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84, 1]];
  row_vector[7] errors = [-71.0 / 57600, 0, 71.0 / 16695, -71.0 / 1920, 17253.0 / 339200, -22.0 / 525, 1.0 / 40];
  array[7] vector[size(y)] slopes;
  vector[size(y)] next;
  vector[size(y)] error = errors[1] * slope;
  slopes[1] = slope;
  for (stage in 1:6) {
    vector[size(y)] mean = zeros_vector(size(y));
    for (j in 1:stage) mean += tableau[stage, j] * slopes[j];
    next = y + h * mean;
    slopes[stage + 1] = lockstep_slope(f, like, t + tableau[stage, 7] * h, next);
    error += errors[stage + 1] * slopes[stage + 1];
  }
  return (next, h * error, slopes[7]);
}

// Solves with the factors of a matrix, of which the diagonal holds the inverses of the pivots.
vector lockstep_solve_factored(matrix lu, vector given) {
  int n = size(given);
  vector[n] x = given;
  for (i in 2:n) for (k in 1:i - 1) x[i] = x[i] - lu[i, k] * x[k];
  for (back in 1:n) {
    int i = n + 1 - back;
    for (k in i + 1:n) x[i] = x[i] - lu[i, k] * x[k];
    x[i] *= lu[i, i];
  }
  return x;
}

// Linearly implicit Euler steps, 1 to 7 of them, extrapolated to order 7 (Deuflhard, 1985). That order holds for any
// matrix in the Jacobian's place, so differences will do for it, and its factors need no pivots.
//
// A jump in the slope within a seventh of the step from either end changes the results in proportion to 1 / count, which
// extrapolation removes without a trace. So the slopes next to each end are extrapolated to it too, and a miss counts
// as error. The last parts are short of the end only in the state. A jump in time just before the end shows in the miss
// at the start, since the second part of 2 lies beyond it. The last parts but one would not do: that of 2 is at the
// start, whose fast components are unlike the others', and that would shorten smooth steps several times.
tuple(vector, vector, vector) lockstep_stiff_step(function f, sequence like, real t, vector y, vector slope, real h) {
  int n = size(y);
  matrix[n, n + 1] probes;
  vector[n + 1] nudges = append_row(lockstep_detach(sqrt(lockstep_epsilon(h)) * max(abs(y), 1e-5)), 0);
  for (j in 1:n + 1) probes[:, j] = lockstep_detach(lockstep_slope(f, like, t, y + nudges[j] * one_hot_vector(n + 1, j)[:n]));
  vector[7] weights = [1, -384, 10935, -81920, 234375, -279936, 117649]' / 720;
  vector[n] change = zeros_vector(n);
  vector[n] error = zeros_vector(n);
  vector[n] start_miss = -probes[:, n + 1];
  vector[n] end_miss = zeros_vector(n);
  matrix[n, n] lu;
  for (count in 1:7) {
    real without_first = weights[count] * (count - 1) / count;
    lu = identity_matrix(n);
    for (j in 1:n) lu[:, j] = lu[:, j] - lockstep_detach(h / (count * nudges[j])) * (probes[:, j] - probes[:, n + 1]);
    for (j in 1:n) {
      lu[j, j] = 1 / lu[j, j];
      for (i in j + 1:n) {
        lu[i, j] *= lu[j, j];
        for (k in j + 1:n) lu[i, k] = lu[i, k] - lu[i, j] * lu[j, k];
      }
    }
    vector[n] moved = zeros_vector(n);
    for (part in 1:count) {
      vector[n] here = lockstep_slope(f, like, t + h * part / count, y + moved);
      start_miss += (part == 2) * without_first * lockstep_detach(here);
      end_miss += (part == count) * without_first * lockstep_detach(here);
      moved += lockstep_solve_factored(lu, h / count * here);
    }
    change += weights[count] * moved;
    error += weights[count] / count * moved;
  }
  end_miss -= lockstep_detach(lockstep_slope(f, like, t + h, y + change));
  vector[n] at_start = abs(lockstep_solve_factored(lu, h / 7 * start_miss));
  vector[n] at_end = abs(lockstep_solve_factored(lu, h / 7 * end_miss));
  return (y + change, max(abs(error), max(at_start, at_end)), slope);
}

// The two sides of a time before `end` at which one of the system's tests of the time changes its outcome, or else `end`
// twice. A short pulse would fall between a step's points, and no estimate of the error could show it.
tuple(real, real) lockstep_next_switch(function f, sequence like, real t, vector y, real end) {
  real outcomes = lockstep_tests_of_time(f, t, lockstep_like(like, y));
  int going = lockstep_tests_of_time(f, end, lockstep_like(like, y)) != outcomes;
  real before = lockstep_pick(going, t, end);
  real after = end;
  while (going) {
    real middle = (before + after) / 2;
    going = before < middle && middle < after && after - before > 1e-17 * (end - t);
    int unchanged = lockstep_tests_of_time(f, middle, lockstep_like(like, y)) == outcomes;
    before = lockstep_pick(going && unchanged, middle, before);
    after = lockstep_pick(going && !unchanged, middle, after);
  }
  return (lockstep_detach(before), lockstep_detach(after));
}

forward array[] vector lockstep_ode(function f, sequence y0, real t0, array[] real ts, real rel_tol, real abs_tol, real most,
                                    int stiff) {
  int n = size(y0);
  require(n > 0 && size(ts) > 0, "there must be at least one state and one time");
  require(rel_tol > 0 && abs_tol > 0 && most > 0, "the tolerances and the limit on steps must be positive");
  require(ts[1] > t0, "the times must come after the initial time", ts[1]);
  for (i in 2:size(ts)) require(ts[i] >= ts[i - 1], "the times must be sorted", ts[i]);
  array[size(ts)] vector[n] path;
  real t = t0;
  vector[n] y = to_vector(y0);
  vector[n] slope = lockstep_slope(f, y0, t, y);
  int sound = norm1(y) + norm1(slope) + abs(t0) + abs(ts[size(ts)]) < positive_infinity();
  require(sound, "the initial state, its derivative and the times must be finite");
  real h = lockstep_detach(min(0.01 * (norm1(y) + abs_tol / rel_tol) / norm1(slope), (ts[size(ts)] - t0) / 100));
  int watches_time = lockstep_tests_time(f, t0, lockstep_like(y0, y));
  int allowed = 1;
  for (i in 1:size(ts)) {
    real steps = 0;
    real failures = 0;
    int going = sound;
    while (going) {
      int last = h >= ts[i] - t;
      real span = lockstep_pick(last, ts[i] - t, h);
      real end = lockstep_pick(last, ts[i], t + span);
      int switches = 0;
      if (watches_time) {
        tuple(real, real) sides = lockstep_next_switch(f, y0, t, y, end);
        switches = sides.1 < sides.2;
        last = last && !switches;
        // A little short, so that rounding puts none of the step's points beyond the switch.
        span = lockstep_pick(switches, (sides.1 - t) * (1 - 4 * lockstep_epsilon(span)), span);
        end = lockstep_pick(switches, sides.2, end);
      }
      tuple(vector[n], vector[n], vector[n]) tried;
      if (stiff) {
        tried = lockstep_stiff_step(f, y0, t, y, slope, span);
      } else {
        tried = lockstep_explicit_step(f, y0, t, y, slope, span);
      }
      real reachable = max(rel_tol, (stiff ? 1000 : 20) * lockstep_epsilon(span));
      real squares = lockstep_detach(dot_self(tried.2 ./ (abs_tol + reachable * max(abs(y), abs(tried.1)))) / n);
      real growth = min(max(0.2, 0.9 * exp(log(squares) * (stiff ? -1.0 / 14 : -0.1))), stiff ? 5.0 : 10.0);
      int accepted = squares <= 1;
      h = lockstep_detach(lockstep_pick(accepted && (last || switches), max(h, span * growth), span * growth));
      if (accepted) {
        t = end;
        y = tried.1;
        slope = tried.3;
        if (watches_time && !stiff) slope = lockstep_slope(f, y0, t, y);
      }
      steps += 1;
      failures = (failures + 1) * !accepted;
      // An explicit method that has met stiffness gives up once it is clear that it cannot arrive.
      int too_slow = steps >= most || steps >= lockstep_solver_cap() || (steps > 2000 && !stiff && ts[i] - t > 10 * most * h);
      int hopeless = failures > 40 || (steps > 2000 && t + h == t);
      going = !(accepted && last);
      allowed = !going || hopeless || !too_slow;
      sound = !going || !(too_slow || hopeless);
      going = going && sound;
    }
    path[i] = y + lockstep_pick(sound, 0.0, not_a_number());
  }
  lockstep_within_cap(allowed, "the solver needed more steps than it is allowed");
  require(sound, "the solver failed");
  return path;
}

array[] vector ode_rk45_tol(function f, vector y0, real t0, array[] real ts, real rel_tol, real abs_tol, int most) {
  return lockstep_ode(f, y0, t0, ts, rel_tol, abs_tol, most, 0);
}
array[] vector ode_bdf_tol(function f, vector y0, real t0, array[] real ts, real rel_tol, real abs_tol, int most) {
  return lockstep_ode(f, y0, t0, ts, rel_tol, abs_tol, most, 1);
}
array[] vector ode_ckrk_tol(function f, vector y0, real t0, array[] real ts, real rel_tol, real abs_tol, int most) {
  return ode_rk45_tol(f, y0, t0, ts, rel_tol, abs_tol, most);
}
array[] vector ode_adams_tol(function f, vector y0, real t0, array[] real ts, real rel_tol, real abs_tol, int most) {
  return ode_rk45_tol(f, y0, t0, ts, rel_tol, abs_tol, most);
}
array[] vector ode_rk45(function f, vector y0, real t0, array[] real ts) { return ode_rk45_tol(f, y0, t0, ts, 1e-6, 1e-6, 1000000); }
array[] vector ode_ckrk(function f, vector y0, real t0, array[] real ts) { return ode_rk45(f, y0, t0, ts); }
array[] vector ode_bdf(function f, vector y0, real t0, array[] real ts) { return ode_bdf_tol(f, y0, t0, ts, 1e-10, 1e-10, 100000000); }
array[] vector ode_adams(function f, vector y0, real t0, array[] real ts) { return ode_rk45_tol(f, y0, t0, ts, 1e-10, 1e-10, 100000000); }
// Only the forward solver's settings apply.
array[] vector ode_adjoint_tol_ctl(function f, vector y0, real t0, array[] real ts, real rel_tol, vector abs_tol, real rel_back,
                                   vector abs_back, real rel_quadrature, real abs_quadrature, int most, int between,
                                   int interpolation, int solver, int solver_back) {
  return lockstep_ode(f, y0, t0, ts, rel_tol, min(abs_tol), most, solver == 2);
}

array[,] real integrate_ode_rk45(function f, array[] real y0, real t0, array[] real ts, real rel_tol, real abs_tol, real most) {
  return to_array_2d(to_matrix(lockstep_ode(f, y0, t0, ts, rel_tol, abs_tol, most, 0)));
}
array[,] real integrate_ode_bdf(function f, array[] real y0, real t0, array[] real ts, real rel_tol, real abs_tol, real most) {
  return to_array_2d(to_matrix(lockstep_ode(f, y0, t0, ts, rel_tol, abs_tol, most, 1)));
}
array[,] real integrate_ode_adams(function f, array[] real y0, real t0, array[] real ts, real rel_tol, real abs_tol, real most) {
  return integrate_ode_rk45(f, y0, t0, ts, rel_tol, abs_tol, most);
}
array[,] real integrate_ode_rk45(function f, array[] real y0, real t0, array[] real ts) {
  return integrate_ode_rk45(f, y0, t0, ts, 1e-6, 1e-6, 1e6);
}
array[,] real integrate_ode(function f, array[] real y0, real t0, array[] real ts) { return integrate_ode_rk45(f, y0, t0, ts); }
array[,] real integrate_ode_bdf(function f, array[] real y0, real t0, array[] real ts) {
  return integrate_ode_bdf(f, y0, t0, ts, 1e-10, 1e-10, 1e8);
}
array[,] real integrate_ode_adams(function f, array[] real y0, real t0, array[] real ts) {
  return integrate_ode_rk45(f, y0, t0, ts, 1e-10, 1e-10, 1e8);
}

// Newton's method, with its steps halved until they help. A full step leaves the derivative that the implicit function
// theorem gives, so the last two are full.
forward vector lockstep_root(function f, vector guess, real f_tol, real most) {
  int n = size(guess);
  require(f_tol >= 0 && most > 0, "the tolerance must not be negative, and the limit on steps must be positive");
  vector[n] x = lockstep_detach(guess);
  real steps = 0;
  real settled = 0;
  real miss = 0;
  while (settled < 2 && steps < most && miss < positive_infinity()) {
    sequence gap = f(x);
    require(size(gap) == n, "the system must have one equation for each unknown", size(gap));
    miss = norm2(gap);
    real nudge = cbrt(lockstep_epsilon(miss));
    matrix[n, n] slopes = rep_matrix(0, n, n);
    for (probe in 0:2 * n - 1) {
      int j = probe %/% 2 + 1;
      real by = (1 - 2 * (probe % 2)) * nudge * lockstep_pick(x[j] == 0, 1.0, abs(x[j]) + nudge^2);
      slopes[:, j] += lockstep_detach(f(x + by * one_hot_vector(n, j)) / (2 * by));
    }
    vector[n] move = inverse(slopes) * gap;
    int close = norm2(move) <= sqrt(lockstep_epsilon(miss)) * (norm2(x) + nudge^2);
    real share = 1;
    int searching = !close;
    while (searching) {
      searching = !(norm2(f(x - share * move)) < miss) && share > 1e-9;
      share *= lockstep_pick(searching, 0.5, 1.0);
    }
    x -= share * move;
    settled += close;
    steps += 1;
  }
  require(miss <= max(f_tol, 1000 * lockstep_epsilon(miss)), "no root was found within the tolerance");
  return x;
}
vector solve_newton_tol(function f, vector guess, real scaling, real f_tol, int most) { return lockstep_root(f, guess, f_tol, most); }
vector solve_powell_tol(function f, vector guess, real rel_tol, real f_tol, int most) { return lockstep_root(f, guess, f_tol, most); }
vector solve_newton(function f, vector guess) { return lockstep_root(f, guess, 1e-6, 200); }
vector solve_powell(function f, vector guess) { return lockstep_root(f, guess, 1e-6, 200); }
vector algebra_solver(function f, vector guess) { return lockstep_root(f, guess, 1e-6, 1000); }
vector algebra_solver_newton(function f, vector guess) { return lockstep_root(f, guess, 1e-6, 200); }
vector algebra_solver(function f, vector guess, real rel_tol, real f_tol, real most) { return lockstep_root(f, guess, f_tol, most); }
vector algebra_solver_newton(function f, vector guess, real rel_tol, real f_tol, real most) {
  return lockstep_root(f, guess, f_tol, most);
}

// The double-exponential rules of Takahasi and Mori (1974), with the spacing halved until the sum settles. As in Stan,
// a range is cut at 0, and the integrand also gets the way from its point to the nearer finite end.
forward real lockstep_integral(function f, real from, real to, real rel_tol) {
  require(from <= to, "the lower limit must not be above the upper", from);
  int cut = from < 0 && to > 0;
  real result = 0;
  real part = from == to && is_inf(to) ? 2 : 0;
  while (part <= cut) {
    real a = lockstep_pick(cut && part == 1, 0.0, from);
    real b = lockstep_pick(cut && part == 0, 0.0, to);
    int open = is_inf(a) || is_inf(b);
    real width = open ? 0.0 : b - a;
    real total = 0;
    real bulk = 0;
    real spacing = 1;
    int going = 1;
    while (going) {
      real before = total;
      total /= 2;
      bulk /= 2;
      real u = lockstep_pick(spacing == 1, -5.0, spacing - 5);
      while (u <= 5) {
        real e = exp(pi() / 2 * sinh(u) * lockstep_pick(open, 1.0, lockstep_pick(u < 0, 2.0, -2.0)));
        real share = e / (1 + e);
        real way = open ? not_a_number() : lockstep_pick(u < 0, -share, share) * width;
        real x = open ? (is_inf(a) ? b - e : a + e) : lockstep_pick(u < 0, a, b) - way;
        real term = f(x, way) * spacing * pi() * cosh(u) * (open ? e / 2 : width * share / (1 + e));
        // At the very ends the point may round onto a singularity, or the integrand overflow on its way to 0.
        if (abs(u) < 2.5 || (abs(term) < positive_infinity() && term != 0)) {
          total += term;
          bulk += abs(term);
        }
        u += min(2 * spacing, 1.0);
      }
      going = spacing > 0.2 || abs(total - before) > max(rel_tol, 100 * lockstep_epsilon(total)) * bulk;
      require(abs(total) < positive_infinity() && (!going || spacing > 1e-4), "the integral did not converge");
      going = going && spacing > 1e-4;
      spacing /= 2;
    }
    result += total;
    part += 1;
  }
  return result;
}
real integrate_1d(function f, real a, real b, real rel_tol) { return lockstep_integral(f, a, b, rel_tol); }
real integrate_1d(function f, real a, real b) { return lockstep_integral(f, a, b, sqrt(machine_precision())); }

// The chains already fill the machine, so the whole sum is one slice.
real reduce_sum(function f, sequence x, int grain) {
  require(grain > 0, "the grain size must be positive", grain);
  return size(x) == 0 ? 0.0 : f(x, 1, size(x));
}
real reduce_sum_static(function f, sequence x, int grain) { return reduce_sum(f, x, grain); }
vector map_rect(function f, vector shared, array[] vector own, array[,] real reals, array[,] int ints) {
  require(size(reals) == size(own) && size(ints) == size(own), "each job must have its parameters, reals and ints");
  int count = 0;
  for (j in 1:size(own)) count += size(f(shared, own[j], reals[j], ints[j]));
  vector[count] joined;
  int filled = 0;
  for (j in 1:size(own)) {
    sequence part = f(shared, own[j], reals[j], ints[j]);
    joined[filled + 1:filled + size(part)] = part;
    filled += size(part);
  }
  return joined;
}
