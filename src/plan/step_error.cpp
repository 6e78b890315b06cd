#include "plan/step_error.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/options.hpp"
#include "stats/chains.hpp"

namespace lockstep {
namespace {

using Bias = Observable::StepError::Figure;

/// Each control's figure less that of the chain whose noise it shares.
struct PairDifferences {
  Spread means;
  Spread variances;
  Spread last_values;
};

PairDifferences compare_pairs(const Outcome& outcome, u32 series) {
  const Record& record = outcome.record;
  const Record& controls = outcome.controls;
  const Stretch coarse(record, series, 0, record.steps);
  const Stretch fine(controls, series, 0, record.steps);
  const double centre = outcome[series].mean - record.shift(series);
  const auto last_value = [&](u64 item) { return controls.last_values[item * record.measured + series]; };
  PairDifferences differences;
  for (u64 pair = 0; pair < controls.chains; ++pair) {
    if (!coarse.is_finite(pair) || !fine.is_finite(pair)) continue;
    differences.means.add(fine.mean(pair) - coarse.mean(pair));
    differences.variances.add(fine.variance_about(pair, centre) - coarse.variance_about(pair, centre));
    differences.last_values.add(last_value(2 * pair + 1) - last_value(2 * pair));
  }
  return differences;
}

/// What the step adds to a figure, by Richardson's extrapolation, and the error of that.
Bias extrapolate(const Spread& differences, int order) {
  const double factor = 1 / (1 - std::ldexp(1, -order));
  return {-factor * differences.mean(), factor * differences.standard_error()};
}

Observable::StepError step_error_of(const PairDifferences& differences, double sd, int order) {
  // A difference of variances is one of standard deviations, times their sum.
  const double fine_sd = std::sqrt(std::max(sd * sd + differences.variances.mean(), 0.0));
  const double per_sum = sd > 0 ? 1 / (sd + fine_sd) : 0;
  const Bias of_variance = extrapolate(differences.variances, order);
  return {.mean = extrapolate(differences.means, order),
          .sd = {of_variance.value * per_sum, of_variance.se * per_sum},
          .ensemble_mean = extrapolate(differences.last_values, order)};
}

/// The Monte Carlo error of an observable's standard deviation, from the spread of the chains' variances.
double error_of_sd(const Outcome& outcome, u32 series) {
  const Record& record = outcome.record;
  const Stretch whole(record, series, 0, record.steps);
  const double centre = outcome[series].mean - record.shift(series);
  Spread variances;
  for (u64 chain = 0; chain < record.chains; ++chain)
    if (whole.is_finite(chain)) variances.add(whole.variance_about(chain, centre));
  return variances.standard_error() / (2 * outcome[series].sd);
}

struct BiasedFigure {
  const char* name;
  Bias bias;
  double noise;  ///< The figure's Monte Carlo error.
};

std::array<BiasedFigure, 3> figures_of(const Outcome& outcome, u32 series) {
  constexpr u64 kChainsForASpread = 8;
  const Observable& of = outcome[series];
  const bool has_spread = outcome.record.chains >= kChainsForASpread;
  return {{{"mean", of.step_error.mean, of.mcse},
           {"sd", of.step_error.sd, has_spread ? error_of_sd(outcome, series) : of.mcse},
           {"mean at the end", of.step_error.ensemble_mean, has_spread ? of.ensemble.se : of.sd}}};
}

/// The standard errors beyond which a bias is no chance.
double significant_errors(double pairs, u32 observables) {
  constexpr u32 kTails = 6;     // Two for each of three figures.
  constexpr double kMost = 10;  // With a few pairs, Student's law would excuse anything.
  if (pairs <= 1) return 0;
  return std::min(student_above(kFalseAlarm / (kTails * observables), pairs - 1), kMost);
}

/// How many times too large a bias is, beside the figure's noise, or 0 if it may be chance.
double times_too_large(const BiasedFigure& figure, double size, double significant) {
  constexpr double kNoNoise = 1e-9;      // Of the value's size.
  constexpr double kThreeDigits = 1e-3;  // What is asked for then.
  const double bias = std::abs(figure.bias.value);
  if (!(bias > significant * std::fmax(figure.bias.se, 0))) return 0;
  return bias / (figure.noise > kNoNoise * size ? figure.noise : kThreeDigits * size);
}

/// It names a step, of one digit, at which the worst bias would be half its figure's noise.
std::string advice_on_step(const TimeStep& step, double worst) {
  const double enough = step.dt * std::pow(2 * worst, -1.0 / step.order);
  const double unit = std::pow(10, std::floor(std::log10(enough)));
  const double advised = std::floor(enough / unit) * unit;
  const std::string or_heun = step.heun ? "" : fmt::format(", or try {} method=heun", option::kSet);
  return fmt::format("Use {} dt={:.1g}, with {:.3g} times the steps for the same span of time{}.", option::kSet,
                     advised, step.dt / advised, or_heun);
}

}  // namespace

void review_step_error(const Outcome& outcome, const TimeStep& step) {
  if (outcome.controls.chains == 0) return;
  std::vector<std::string> biased;
  std::string worst_case;
  double worst = 1;
  for (u32 series = 0; series < outcome.record.measured; ++series) {
    Observable& of = outcome[series];
    const PairDifferences differences = compare_pairs(outcome, series);
    of.step_error = step_error_of(differences, of.sd, step.order);

    const double significant = significant_errors(differences.means.count(), outcome.record.measured);
    bool matters = false;
    for (const BiasedFigure& figure : figures_of(outcome, series)) {
      const double times = times_too_large(figure, std::abs(of.mean) + of.sd, significant);
      matters = matters || times > 1;
      if (times > worst) {
        worst = times;
        worst_case = fmt::format("the {} of {} by about {:.2g}", figure.name, of.name, figure.bias.value);
      }
    }
    if (matters) biased.push_back(of.name);
  }
  if (biased.empty()) return;
  outcome.warnings.add(
      WarningCode::kStepError,
      fmt::format("the time step biases the result by more than its Monte Carlo error: it shifts {}.", worst_case),
      advice_on_step(step, worst), biased);
}

void review_step_error_of_passage(const Outcome& outcome, const TimeStep& step) {
  const Arrivals& arrivals = outcome.arrivals;
  const u64 chains = outcome.record.chains;
  Spread differences;
  for (u64 pair = 0; pair < outcome.controls.chains; ++pair)
    if (arrivals.has_stopped(pair) && arrivals.has_stopped(chains + pair))
      differences.add(arrivals.times[chains + pair] - arrivals.times[pair]);
  if (!outcome.summary.passage || std::isnan(outcome.summary.passage->time.mean)) return;

  const Distribution& time = outcome.summary.passage->time;
  const BiasedFigure mean{"mean", extrapolate(differences, step.order), time.se};
  const double times = times_too_large(mean, time.mean, significant_errors(differences.count(), 1));
  if (times <= 1) return;
  outcome.warnings.add(WarningCode::kStepError,
                       fmt::format("the time step biases the result by more than its Monte Carlo error: it shifts the "
                                   "mean passage time by about {:.2g}.",
                                   mean.bias.value),
                       advice_on_step(step, times));
}

}  // namespace lockstep
