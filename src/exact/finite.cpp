#include "exact/finite.hpp"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/interruption.hpp"
#include "base/limits.hpp"
#include "base/linear_algebra.hpp"
#include "base/text.hpp"

namespace lockstep::exact {
namespace {

std::vector<double> submatrix(const TransitionMatrix& chain, const std::vector<std::size_t>& states) {
  std::vector<double> part;
  part.reserve(states.size() * states.size());
  for (const std::size_t from : states)
    for (const std::size_t to : states) part.push_back(chain(from, to));
  return part;
}

/// The greatest common divisor of the amounts by which edges fail to go one level down a breadth-first tree.
int period_of(const TransitionMatrix& chain, const std::vector<std::size_t>& states) {
  std::vector<int> level(chain.size(), -1);
  std::vector<std::size_t> queue = {states[0]};
  level[states[0]] = 0;
  int period = 0;
  for (std::size_t next = 0; next < queue.size(); ++next) {
    const std::size_t from = queue[next];
    for (const std::size_t to : states) {
      if (chain(from, to) == 0) continue;
      if (level[to] < 0) {
        level[to] = level[from] + 1;
        queue.push_back(to);
      }
      period = std::gcd(period, level[from] + 1 - level[to]);
    }
  }
  return period;
}

/// Grassmann, Taksar and Heyman's elimination. It never subtracts, so a probability of 2^-100 keeps all its digits.
std::vector<double> stationary_law(const TransitionMatrix& chain, const std::vector<std::size_t>& states) {
  const std::size_t n = states.size();
  std::vector<double> p = submatrix(chain, states);
  for (std::size_t last = n - 1; last > 0; --last) {
    throw_if_interrupted();
    const double* leaving = &p[last * n];
    const double total = std::accumulate(leaving, leaving + last, 0.0);
    for (std::size_t from = 0; from < last; ++from) {
      const double share = p[from * n + last] /= total;
      if (share == 0) continue;
      for (std::size_t to = 0; to < last; ++to) p[from * n + to] += share * leaving[to];
    }
  }
  std::vector<long double> mass(n);  // Its range holds the ratios that a long birth-and-death chain reaches.
  mass[0] = 1;
  for (std::size_t from = 0; from < n; ++from)
    for (std::size_t to = from + 1; to < n; ++to) mass[to] += mass[from] * p[from * n + to];
  const long double total = std::accumulate(mass.begin(), mass.end(), 0.0L);
  std::vector<double> law(chain.size());
  for (std::size_t k = 0; k < n; ++k) law[states[k]] = static_cast<double>(mass[k] / total);
  return law;
}

/// The largest `size` among the eigenvalues of an aperiodic chain, once one that equals 1 is set aside. Otherwise 1.
double second_largest(const TransitionMatrix& chain, const std::vector<StateClass>& classes,
                      double (*size)(std::complex<double>)) {
  const StateClass* recurrent = only_recurrent(classes);
  if (recurrent == nullptr || recurrent->period > 1) return 1;
  double largest = 0;
  for (const StateClass& each : classes) {
    const std::size_t n = each.states.size();
    std::vector<double> block = submatrix(chain, each.states);
    // A reversible chain is similar to a symmetric matrix, whose eigenvalues are both quicker and better conditioned.
    const bool symmetric = each.recurrent && is_reversible(chain, each.stationary);
    for (std::size_t i = 0; symmetric && i < n; ++i)
      for (std::size_t j = 0; j < i; ++j)
        block[i * n + j] = block[j * n + i] = std::sqrt(block[i * n + j] * block[j * n + i]);
    std::vector<double> sizes = {0};
    for (const std::complex<double> value : eigenvalues(block, n, symmetric)) sizes.push_back(size(value));
    std::sort(sizes.rbegin(), sizes.rend());
    largest = std::max(largest, sizes[each.recurrent ? 1 : 0]);
  }
  return largest;
}

}  // namespace

std::vector<StateClass> communicating_classes(const TransitionMatrix& chain) {
  const std::size_t n = chain.size();
  std::vector<std::bitset<limits::kStates>> reaches(n);
  for (std::size_t from = 0; from < n; ++from)
    for (std::size_t to = 0; to < n; ++to) reaches[from][to] = from == to || chain(from, to) > 0;
  for (std::size_t via = 0; via < n; ++via)
    for (auto& reached : reaches)
      if (reached[via]) reached |= reaches[via];

  std::vector<StateClass> classes;
  std::vector<bool> placed(n);
  for (std::size_t first = 0; first < n; ++first) {
    if (placed[first]) continue;
    StateClass& found = classes.emplace_back();
    for (std::size_t other = first; other < n; ++other) {
      if (!reaches[first][other] || !reaches[other][first]) continue;
      found.states.push_back(other);
      placed[other] = true;
    }
    found.recurrent = reaches[first].count() == found.states.size();
    found.period = period_of(chain, found.states);
    if (found.recurrent) found.stationary = stationary_law(chain, found.states);
  }
  return classes;
}

const StateClass* only_recurrent(const std::vector<StateClass>& classes) {
  const auto recurs = [](const StateClass& each) { return each.recurrent; };
  return std::count_if(classes.begin(), classes.end(), recurs) == 1
             ? &*std::find_if(classes.begin(), classes.end(), recurs)
             : nullptr;
}

bool is_reversible(const TransitionMatrix& chain, const std::vector<double>& stationary) {
  for (std::size_t i = 0; i < chain.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const double there = stationary[i] * chain(i, j);
      const double back = stationary[j] * chain(j, i);
      if (std::abs(there - back) > 1e-9 * (there + back) + 1e-300) return false;
    }
  }
  return true;
}

std::vector<double> reversed_chain(const TransitionMatrix& chain, const std::vector<double>& stationary) {
  std::vector<double> reversed;
  for (std::size_t from = 0; from < chain.size(); ++from)
    for (std::size_t to = 0; to < chain.size(); ++to)
      reversed.push_back(stationary[to] * chain(to, from) / stationary[from]);
  return reversed;
}

std::vector<double> law_after(const TransitionMatrix& chain, std::vector<double> law, Count steps) {
  return times_stochastic_power(std::move(law), chain.chances, steps);
}

double total_variation(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0, std::plus(),
                            [](double x, double y) { return std::abs(x - y) / 2; });
}

double second_modulus(const TransitionMatrix& chain, const std::vector<StateClass>& classes) {
  return second_largest(chain, classes, [](std::complex<double> value) { return std::abs(value); });
}

double second_real_part(const TransitionMatrix& chain, const std::vector<StateClass>& classes) {
  return second_largest(chain, classes, [](std::complex<double> value) { return value.real(); });
}

/// With Z = (I - P + 1 pi')^-1, the sum over k >= 0 of the covariances of f is f' diag(pi) Z f, for centred f.
std::vector<double> autocorrelation_times(const TransitionMatrix& chain, const StateClass& recurrent) {
  const std::size_t n = recurrent.states.size();
  const auto mass = [&](std::size_t k) { return recurrent.stationary[recurrent.states[k]]; };
  std::vector<double> z = submatrix(chain, recurrent.states);
  for (std::size_t i = 0; i < n * n; ++i) z[i] = (i / n == i % n ? 1 : 0) - z[i] + mass(i % n);
  z = inverse(z, n);

  std::vector<double> times(chain.size() + 1, kUnknown);
  std::vector<double> values;
  double mean = 0;
  for (std::size_t k = 0; k < n; ++k) {
    if (n > 1) times[recurrent.states[k]] = std::max((z[k * n + k] - mass(k)) / (1 - mass(k)) - 0.5, 0.0);
    values.push_back(to_number(chain.states[recurrent.states[k]]).value_or(kUnknown));
    mean += mass(k) * values[k];
  }
  double covariances = 0;
  double variance = 0;
  for (std::size_t i = 0; i < n; ++i) {
    variance += mass(i) * (values[i] - mean) * (values[i] - mean);
    for (std::size_t j = 0; j < n; ++j) covariances += mass(i) * (values[i] - mean) * z[i * n + j] * (values[j] - mean);
  }
  times.back() = covariances / variance - 0.5;
  return times;
}

/// The transient states are taken out one at a time, and whatever led to one is led on to where it goes next. Like the
/// stationary law's elimination this never subtracts, so a time of 10^30 steps keeps all its digits.
Absorption absorption(const TransitionMatrix& chain, const std::vector<StateClass>& classes,
                      std::vector<double> start) {
  const std::size_t n = chain.size();
  std::vector<std::size_t> transient;
  for (const StateClass& each : classes)
    if (!each.recurrent) transient.insert(transient.end(), each.states.begin(), each.states.end());
  std::vector<double> moves = chain.chances;
  std::vector<double> steps_of_move(n, 1);
  Absorption found{0, std::move(start)};

  while (!transient.empty()) {
    throw_if_interrupted();
    const std::size_t state = transient.back();
    transient.pop_back();
    double* leaving = &moves[state * n];
    leaving[state] = 0;
    const double total = std::accumulate(leaving, leaving + n, 0.0);
    const auto lead_on = [&](double* chances, double& steps) {
      const double visits = std::exchange(chances[state], 0) / total;
      if (visits == 0) return;
      steps += visits * steps_of_move[state];
      for (std::size_t to = 0; to < n; ++to) chances[to] += visits * leaving[to];
    };
    for (const std::size_t from : transient) lead_on(&moves[from * n], steps_of_move[from]);
    lead_on(found.chances.data(), found.mean_steps);
  }
  return found;
}

TransitionMatrix ehrenfest_matrix(int molecules) {
  const auto n = static_cast<std::size_t>(molecules) + 1;
  TransitionMatrix chain{{}, std::vector<double>(n * n), {}};
  for (std::size_t left = 0; left < n; ++left) {
    chain.states.push_back(std::to_string(left));
    if (left > 0) chain.chances[left * n + left - 1] = static_cast<double>(left) / molecules;
    if (left + 1 < n) chain.chances[left * n + left + 1] = static_cast<double>(n - 1 - left) / molecules;
  }
  return chain;
}

std::vector<double> hastings_chances(const std::vector<double>& weights, const TransitionMatrix& proposal) {
  std::vector<double> chances;
  for (std::size_t from = 0; from < weights.size(); ++from) {
    for (std::size_t to = 0; to < weights.size(); ++to) {
      const double there = weights[from] * proposal(from, to);
      chances.push_back(there == 0 ? 1 : std::min(weights[to] * proposal(to, from) / there, 1.0));
    }
  }
  return chances;
}

TransitionMatrix metropolis_matrix(const TransitionMatrix& proposal, const std::vector<double>& chances) {
  TransitionMatrix chain = proposal;
  const std::size_t n = chain.size();
  for (std::size_t i = 0; i < n * n; ++i) {
    if (i / n == i % n) continue;
    chain.chances[i] *= chances[i];
    chain.chances[i / n * (n + 1)] += proposal.chances[i] * (1 - chances[i]);
  }
  return chain;
}

}  // namespace lockstep::exact
