#include "stats/drift.hpp"

#include <algorithm>
#include <cmath>

#include "stats/summarise.hpp"

namespace lockstep {
namespace {

/// Student's test of the chains' differences. The `floor` is for periodic chains, whose stretches differ by the one
/// step that completes no period.
bool is_significant(const Spread& differences, double floor, double risk) {
  const double size = std::abs(differences.mean());
  if (!(differences.count() > 1 && size > floor)) return false;
  return size > student_above(risk / 2, differences.count() - 1) * differences.standard_error();
}

/// Whether the mean, or the variance about `centre`, differs between two stretches.
bool has_changed(const Series& series, double tau_int, const Stretch& earlier, const Stretch& later, double centre) {
  constexpr double kErrorOfTau = 1.1;
  const Change change = compare_stretches(earlier, later, centre);
  const double variance = series.pooled.variance;
  const double sd = std::sqrt(variance);
  if (is_significant(change.mean, sd / later.steps(), series.risk)) return true;
  if (is_significant(change.variance, variance / later.steps(), series.risk)) return true;
  if (series.chains >= kManyChains) return false;

  // Student's test has little power on few chains, so the error is also taken from the autocorrelation.
  const double inverse_lengths = 1 / earlier.steps() + 1 / later.steps();
  const double error = sd * std::sqrt(2 * std::max(tau_int, 0.5) * inverse_lengths / series.chains);
  return std::abs(change.mean.mean()) > kErrorOfTau * normal_above(series.risk / 2) * error;
}

/// A periodic chain from one start: its mean at most steps, and at the last, is far from its mean over them.
bool is_oscillating(const Series& series, const Observable& figures) {
  constexpr double kStandardErrors = 6;  // Chance would not do that even once.
  const double limit = kStandardErrors * std::sqrt(series.pooled.variance / series.chains);
  const auto is_far = [&](double mean) { return std::abs(mean - figures.mean) > limit; };
  const std::vector<double>& means = figures.mean_by_step;
  const auto far = static_cast<std::size_t>(std::count_if(means.begin(), means.end(), is_far));
  return means.size() > 1 && is_far(figures.ensemble.mean) && 2 * far > means.size();
}

/// What the first `early_steps` do to the pooled figures, if they differ from the rest.
Drift find_transient(const Series& series, const Observable& figures, u64 early_steps) {
  constexpr double kNoticedErrors = 2;  // The mean then leaves its own interval.
  // Beyond these, a reader would see the difference in the mean, as a share of the sd, or in the variance.
  constexpr double kDistortedMean = 0.1;
  constexpr double kDistortedVariance = 0.2;
  const Stretch early = series.stretch(0, early_steps);
  const Stretch rest = series.stretch(early_steps, series.record.steps);
  const Pooled settled = pool_chains(rest);
  if (!has_changed(series, figures.tau_int, early, rest, settled.means.mean())) return {};

  const double bias = series.pooled.means.mean() - settled.means.mean();
  const bool distorts_mean = std::abs(bias) > kDistortedMean * std::sqrt(settled.variance);
  const bool distorts_variance = std::abs(series.pooled.variance / settled.variance - 1) > kDistortedVariance;
  return {.is_drifting = distorts_mean || distorts_variance,
          .early_bias = std::abs(bias) > kNoticedErrors * figures.mcse ? bias : 0};
}

}  // namespace

Drift find_drift(const Series& series, const Observable& figures) {
  const u64 split = series.record.split();
  if (split == 0) return {};
  const Stretch middle = series.stretch(split / 2, split);
  const Stretch late = series.stretch(split, series.record.steps);
  if (has_changed(series, figures.tau_int, middle, late, series.pooled.means.mean())) return {.is_drifting = true};

  Drift drift = split >= 2 ? find_transient(series, figures, split / 2) : Drift{};
  drift.is_drifting = drift.is_drifting || is_oscillating(series, figures);
  return drift;
}

}  // namespace lockstep
