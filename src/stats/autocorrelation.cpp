// The covariances of block means, summed over all lags, give tau_int exactly at any block size. So each level offers
// estimates that are cut off at a few of its lags, and the task is to choose among them. Summing whole blocks keeps
// antithetic and periodic chains from being cut off at the wrong lag.
#include "stats/autocorrelation.hpp"

#include <algorithm>
#include <cmath>

namespace lockstep {
namespace {

struct Lag {
  double steps;
  double rho;
  double rho_se;
  double tau;  ///< The sum up to here, with the last term halved.
  double tau_se;
  double samples;
};

double variance_about(const LevelSums& level, double mean) {
  const double count = level.length * level.chains;
  return level.squares / count - 2 * mean * level.sum / count + mean * mean;
}

std::vector<Lag> tabulate_lags(const std::vector<LevelSums>& levels, double mean, double pooled_variance) {
  std::vector<Lag> lags;
  const double own_variance = variance_about(levels[0], mean);
  for (const LevelSums& level : levels) {
    // The first levels see fewer chains. Dividing by those chains' own variance cancels most of their noise.
    const double variance = level.chains == levels[0].chains ? own_variance : pooled_variance;
    const double zero = variance_about(level, mean) / variance;
    double sum = zero / 2;
    for (u32 lag = 1; lag <= kLags && lag < level.length; ++lag) {
      const double pairs = (level.length - lag) * level.chains;
      const double rho = zero - level.differences[lag - 1] / (2 * pairs * variance);
      const double tau = level.block * (sum + rho / 2);
      sum += rho;
      if (level.block > 1 && lag <= kLags / 2) continue;  // The level below has these, more finely.
      const double scale = std::max(tau, level.block * zero / 2);
      const double noise = std::sqrt((1 + lag / level.length) / ((level.length - lag / 2.0) * level.chains));
      lags.push_back({lag * level.block, rho, std::sqrt(2 * scale * zero / level.block) * noise, tau,
                      scale * std::sqrt(4.0 * lag + 2) * noise, level.length * level.block * level.chains});
    }
  }
  return lags;
}

/// The most precise window that spans five times its own estimate, and that no wider window contradicts.
const Lag* choose_window(const std::vector<Lag>& lags) {
  constexpr double kShortest = 4;
  const auto is_enough = [&](const Lag& lag) {
    return lag.steps >= std::max(kShortest, 5 * lag.tau) && std::all_of(&lag, &lags.back() + 1, [&](const Lag& wider) {
             return std::abs(wider.tau - lag.tau) <= 4 * wider.tau_se + 0.005 * lag.tau;
           });
  };
  const auto first = std::find_if(lags.begin(), lags.end(), is_enough);
  if (first == lags.end())
    return lags.back().steps >= std::max(kShortest, 3 * lags.back().tau) ? &lags.back() : nullptr;
  // Compared by sample count, not by the estimated error, which would favour estimates that happen to be low.
  return &*std::min_element(first, lags.end(),
                            [](const Lag& a, const Lag& b) { return a.steps / a.samples < b.steps / b.samples; });
}

/// The slope of log |rho| over the latter half of the lags at which it stands clear of the noise.
double fit_tau_exp(const std::vector<Lag>& lags, double window) {
  const Lag* last = nullptr;
  for (const Lag& lag : lags)
    if (lag.steps <= 2 * window && std::abs(lag.rho) > std::max(8 * lag.rho_se, 0.02)) last = &lag;
  if (last == nullptr) return std::abs(lags[0].rho) > 4 * lags[0].rho_se ? -1 / std::log(std::abs(lags[0].rho)) : 0;
  double steps = 0;
  double rho = 1;
  for (const Lag& lag : lags) {
    if (lag.steps > last->steps / 2 || std::abs(lag.rho) < 1.5 * std::abs(last->rho)) continue;
    steps = lag.steps;
    rho = std::abs(lag.rho);
  }
  const double tau = (last->steps - steps) / std::log(rho / std::abs(last->rho));
  return tau > 0 && tau < 1e3 * window ? tau : kUnknown;
}

}  // namespace

Autocorrelation estimate_autocorrelation(const std::vector<LevelSums>& levels, double mean, double variance) {
  Autocorrelation result;
  if (levels.empty() || levels[0].length < 2) return result;
  // If the watched chains vary much less or more than the whole, as with rare events, they cannot speak for it.
  const double ratio = variance_about(levels[0], mean) / variance;
  if (!(ratio > 0.25 && ratio < 4)) return result;

  const std::vector<Lag> lags = tabulate_lags(levels, mean, variance);
  result.function = {{0}, {1}};
  result.running_tau = {{0}, {0.5}};
  for (const Lag& lag : lags) {
    result.function.x.push_back(lag.steps);
    result.function.y.push_back(lag.rho);
    result.running_tau.x.push_back(lag.steps);
    result.running_tau.y.push_back(lag.tau + lag.rho / 2);
  }
  // Taking the mean from the same values forces the function down, so it must die away well within them.
  const Lag* window = choose_window(lags);
  if (window == nullptr || !(window->samples >= std::max(50 * window->tau, 5 * window->steps))) return result;
  result.tau_int = std::max(window->tau, 0.0) * (1 + 2 * window->steps / window->samples);
  result.tau_int_se = window->tau_se;
  result.tau_exp = fit_tau_exp(lags, window->steps);
  return result;
}

}  // namespace lockstep
