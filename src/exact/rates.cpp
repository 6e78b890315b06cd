// In a time t the chain takes a Poisson number of steps, with mean pace times t. That series has no negative term, so
// small chances keep their digits.
#include "exact/rates.hpp"

#include <cmath>
#include <functional>
#include <numeric>

#include "base/error.hpp"
#include "base/interruption.hpp"
#include "base/linear_algebra.hpp"

namespace lockstep::exact {
namespace {

/// The series is summed for at most so many steps on average, when so many terms leave under 1e-16.
constexpr double kStepsOfSeries = 0.5;
constexpr int kTermsOfSeries = 14;

using Step = std::function<std::vector<double>(const std::vector<double>&)>;

/// Rounding would otherwise compound.
void rescale_rows(std::vector<double>& rows, std::size_t n) {
  for (double* row = rows.data(); row != rows.data() + rows.size(); row += n) {
    const double total = std::accumulate(row, row + n, 0.0);
    for (std::size_t to = 0; to < n; ++to) row[to] /= total;
  }
}

/// Each of some laws, which are rows of n, after a Poisson number of steps with that mean.
std::vector<double> after_poisson_steps(std::vector<double> laws, std::size_t n, double mean, const Step& step) {
  std::vector<double> term = laws;
  for (int count = 1; count <= kTermsOfSeries; ++count) {
    throw_if_interrupted();
    term = step(term);
    for (std::size_t k = 0; k < laws.size(); ++k) {
      term[k] *= mean / count;
      laws[k] += term[k];
    }
  }
  rescale_rows(laws, n);
  return laws;
}

}  // namespace

double rate_of_leaving(const TransitionMatrix& chain, std::size_t state) {
  double total = 0;
  for (std::size_t to = 0; to < chain.size(); ++to) total += to == state ? 0 : chain(state, to);
  return chain.pace * total;
}

TransitionMatrix jump_chain(const TransitionMatrix& chain) {
  const std::size_t n = chain.size();
  TransitionMatrix jumps{chain.states, chain.chances, chain.notes};
  for (std::size_t state = 0; state < n; ++state)
    if (rate_of_leaving(chain, state) > 0) jumps.chances[state * (n + 1)] = 0;
  rescale_rows(jumps.chances, n);
  return jumps;
}

TransitionMatrix seen_every(const TransitionMatrix& chain, double time) {
  const std::size_t n = chain.size();
  double mean_steps = chain.pace * time;
  if (!std::isfinite(mean_steps)) refuse("the rates, multiplied by a time of {}, are too large.", time);
  int squarings = 0;
  for (; mean_steps > kStepsOfSeries; mean_steps /= 2) ++squarings;

  std::vector<double> chances(n * n);
  for (std::size_t state = 0; state < n; ++state) chances[state * (n + 1)] = 1;
  const Step step = [&](const std::vector<double>& laws) { return product(laws, chain.chances, n); };
  chances = after_poisson_steps(std::move(chances), n, mean_steps, step);
  for (; squarings > 0; --squarings) {
    throw_if_interrupted();
    chances = product(chances, chances, n);
    rescale_rows(chances, n);
  }
  return {chain.states, std::move(chances), chain.notes};
}

/// For a short time it is cheaper to move the one law than to find the whole matrix.
std::vector<double> law_at(const TransitionMatrix& chain, std::vector<double> law, double time) {
  const std::size_t n = chain.size();
  const double pieces = std::ceil(chain.pace * time / kStepsOfSeries);
  if (pieces > static_cast<double>(n) / 4)
    return times_stochastic_power(std::move(law), seen_every(chain, time).chances, 1);
  const Step step = [&](const std::vector<double>& from) { return times_stochastic_power(from, chain.chances, 1); };
  for (int piece = 0; piece < pieces; ++piece)
    law = after_poisson_steps(std::move(law), n, chain.pace * time / pieces, step);
  return law;
}

}  // namespace lockstep::exact
