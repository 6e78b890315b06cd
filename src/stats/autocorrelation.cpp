// The covariances of block means, summed over all lags, give tau_int exactly at any block size. So each level offers
// estimates that are cut off at a few of its lags, and the task is to choose among them. Summing whole blocks keeps
// antithetic and periodic chains from being cut off at the wrong lag.
#include "stats/autocorrelation.hpp"

#include <algorithm>
#include <cmath>

namespace lockstep {
namespace {

/// What is known at one lag.
struct Lag {
  double steps;
  double rho;
  double rho_se;
  double tau;  ///< The sum of rho up to here, with the last term halved.
  double tau_se;
  double samples;  ///< The single steps that it rests on, over all chains.
};

double variance_about(const LevelSums& level, double mean) {
  const double count = level.length * level.chains;
  return level.squares / count - 2 * mean * level.sum / count + mean * mean;
}

/// Appends the lags of one level. `variance` is that of single steps.
void add_lags(const LevelSums& level, double mean, double variance, std::vector<Lag>& lags) {
  const double rho_at_zero = variance_about(level, mean) / variance;
  double sum = rho_at_zero / 2;
  for (u32 lag = 1; lag <= kLags && lag < level.length; ++lag) {
    const double pairs = (level.length - lag) * level.chains;
    const double rho = rho_at_zero - level.differences[lag - 1] / (2 * pairs * variance);
    const double tau = level.block * (sum + rho / 2);
    sum += rho;
    if (level.block > 1 && lag <= kLags / 2) continue;  // The level below has these, more finely.

    // The errors are Bartlett's for rho, and Madras and Sokal's for tau.
    const double scale = std::max(tau, level.block * rho_at_zero / 2);
    const double noise = std::sqrt((1 + lag / level.length) / ((level.length - lag / 2.0) * level.chains));
    lags.push_back({.steps = lag * level.block,
                    .rho = rho,
                    .rho_se = std::sqrt(2 * scale * rho_at_zero / level.block) * noise,
                    .tau = tau,
                    .tau_se = scale * std::sqrt(4.0 * lag + 2) * noise,
                    .samples = level.length * level.block * level.chains});
  }
}

std::vector<Lag> tabulate_lags(const std::vector<LevelSums>& levels, double mean, double pooled_variance) {
  // The first levels see fewer chains. Dividing by those chains' own variance cancels most of their noise.
  const double watched_variance = variance_about(levels[0], mean);
  std::vector<Lag> lags;
  for (const LevelSums& level : levels)
    add_lags(level, mean, level.chains == levels[0].chains ? watched_variance : pooled_variance, lags);
  return lags;
}

/// Whether a window spans so many times its own estimate of tau.
bool spans(const Lag& window, double taus) {
  constexpr double kShortestWindow = 4;  // An antithetic chain's tau is tiny, and its function is not short.
  return window.steps >= std::max(kShortestWindow, taus * window.tau);
}

/// Whether a wider window finds the same tau, within its error.
bool confirms(const Lag& wider, const Lag& window) {
  constexpr double kStandardErrors = 4;  // Dozens of windows are compared.
  constexpr double kNegligibleShare = 0.005;
  return std::abs(wider.tau - window.tau) <= kStandardErrors * wider.tau_se + kNegligibleShare * window.tau;
}

/// The most precise window that is long enough, and that no wider window contradicts. Null if there is none.
const Lag* choose_window(const std::vector<Lag>& lags) {
  constexpr double kTausInWindow = 5;      // Sokal's rule, which leaves out under 1% of an exponential decay.
  constexpr double kTausInLastWindow = 3;  // Failing that, 5% of it is accepted.
  const Lag* const end = lags.data() + lags.size();
  const auto is_enough = [&](const Lag& window) {
    const auto agrees = [&](const Lag& wider) { return confirms(wider, window); };
    return spans(window, kTausInWindow) && std::all_of(&window, end, agrees);
  };
  const Lag* shortest = std::find_if(lags.data(), end, is_enough);
  if (shortest == end) return spans(lags.back(), kTausInLastWindow) ? &lags.back() : nullptr;
  // Compared by sample count, not by the estimated error, which would favour estimates that happen to be low.
  const auto is_more_precise = [](const Lag& a, const Lag& b) { return a.steps / a.samples < b.steps / b.samples; };
  return std::min_element(shortest, end, is_more_precise);
}

/// The slope of log |rho| over the latter half of the lags at which it stands clear of the noise.
double fit_tau_exp(const std::vector<Lag>& lags, double window) {
  constexpr double kClearErrors = 8;  // Its logarithm is then known within an eighth.
  constexpr double kLeastRho = 0.02;  // Below this, the error of the mean bends the function.
  constexpr double kSignificantErrors = 4;
  constexpr double kLeastDecay = 1.5;   // Between the two lags that give the slope.
  constexpr double kMostWindows = 1e3;  // A slower decay is none at all, as in a periodic chain.
  const Lag* last = nullptr;
  for (const Lag& lag : lags) {
    const bool is_clear = std::abs(lag.rho) > std::max(kClearErrors * lag.rho_se, kLeastRho);
    if (is_clear && lag.steps <= 2 * window) last = &lag;
  }
  if (last == nullptr) {
    const double first_rho = std::abs(lags[0].rho);
    return first_rho > kSignificantErrors * lags[0].rho_se ? -1 / std::log(first_rho) : 0;
  }

  double earlier_steps = 0;
  double earlier_rho = 1;
  for (const Lag& lag : lags) {
    if (lag.steps > last->steps / 2 || std::abs(lag.rho) < kLeastDecay * std::abs(last->rho)) continue;
    earlier_steps = lag.steps;
    earlier_rho = std::abs(lag.rho);
  }
  const double tau = (last->steps - earlier_steps) / std::log(earlier_rho / std::abs(last->rho));
  return tau > 0 && tau < kMostWindows * window ? tau : kUnknown;
}

/// Taking the mean from the same values forces the function down, so it must die away well within them.
bool has_enough_samples(const Lag& window) {
  constexpr double kTausInSamples = 50;
  constexpr double kWindowsInSamples = 5;
  return window.samples >= std::max(kTausInSamples * window.tau, kWindowsInSamples * window.steps);
}

}  // namespace

Autocorrelation estimate_autocorrelation(const std::vector<LevelSums>& levels, double mean, double variance) {
  Autocorrelation result;
  if (levels.empty() || levels[0].length < 2) return result;
  // If the watched chains vary much less or more than the whole, as with rare events, they cannot speak for it.
  constexpr double kMostRatio = 4;
  const double ratio = variance_about(levels[0], mean) / variance;
  if (!(ratio > 1 / kMostRatio && ratio < kMostRatio)) return result;

  const std::vector<Lag> lags = tabulate_lags(levels, mean, variance);
  result.function = {{0}, {1}};
  result.running_tau = {{0}, {0.5}};
  for (const Lag& lag : lags) {
    result.function.x.push_back(lag.steps);
    result.function.y.push_back(lag.rho);
    result.running_tau.x.push_back(lag.steps);
    result.running_tau.y.push_back(lag.tau + lag.rho / 2);
  }
  const Lag* window = choose_window(lags);
  if (window == nullptr || !has_enough_samples(*window)) return result;
  const double for_estimated_mean = 1 + 2 * window->steps / window->samples;
  result.tau_int = std::max(window->tau, 0.0) * for_estimated_mean;
  result.tau_int_se = window->tau_se;
  result.tau_exp = fit_tau_exp(lags, window->steps);
  return result;
}

}  // namespace lockstep
