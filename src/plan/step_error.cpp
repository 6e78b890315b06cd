#include "plan/step_error.hpp"

#include <algorithm>
#include <cmath>

#include "base/options.hpp"
#include "stats/chains.hpp"

namespace lockstep {
namespace {

/// What the step adds to a figure, with the error of that, from each pair's fine value less its coarse one.
Observable::StepError::Figure extrapolate(const Spread& differences, int order) {
  const double factor = 1 / (1 - std::ldexp(1, -order));
  return {-factor * differences.mean(), factor * differences.standard_error()};
}

/// How many times too large a bias is, beside the Monte Carlo error of its figure; 0 if it may be chance. Without noise
/// there is no such error, and three digits are asked for.
double excess(const Observable::StepError::Figure& bias, double error, double size, double significant) {
  if (!(std::abs(bias.value) > significant * std::fmax(bias.se, 0))) return 0;
  return std::abs(bias.value) / (error > 1e-9 * size ? error : 1e-3 * size);
}

}  // namespace

Count step_error_controls(Count chains) { return std::min(chains, std::clamp<Count>(chains / 20 / 8 * 8, 8, 1024)); }

void conclude_step_error(const Outcome& outcome, double dt, int order, bool heun) {
  const Record& record = outcome.record;
  const Record& controls = outcome.controls;
  std::vector<std::string> names;
  std::string worst_case;
  double worst = 1;
  for (u32 series = 0; controls.chains > 0 && series < record.measured; ++series) {
    Observable& of = outcome[series];
    const Stretch coarse(record, series, 0, record.steps);
    const Stretch fine(controls, series, 0, record.steps);
    const double centre = of.mean - record.shift(series);
    Spread means, variances, ends, own_variances;
    for (u64 chain = 0; chain < controls.chains; ++chain) {
      if (!coarse.is_finite(chain) || !fine.is_finite(chain)) continue;
      means.add(fine.mean(chain) - coarse.mean(chain));
      variances.add(fine.variance_about(chain, centre) - coarse.variance_about(chain, centre));
      ends.add(controls.last_values[(2 * chain + 1) * record.measured + series] -
               controls.last_values[2 * chain * record.measured + series]);
    }
    for (u64 chain = 0; chain < record.chains; ++chain)
      if (coarse.is_finite(chain)) own_variances.add(coarse.variance_about(chain, centre));
    Observable::StepError& error =
        of.step_error = {extrapolate(means, order), extrapolate(variances, order), extrapolate(ends, order)};
    const double per_sd = of.sd > 0 ? 1 / (of.sd + std::sqrt(std::max(of.sd * of.sd + variances.mean(), 0.0))) : 0;
    error.sd = {error.sd.value * per_sd, error.sd.se * per_sd};

    const double risk = kFalseAlarm / (6 * record.measured);
    const double significant = means.count() > 1 ? std::min(student_above(risk, means.count() - 1), 10.0) : 0;
    const double size = std::abs(of.mean) + of.sd;
    const double sd_error = record.chains >= 8 ? own_variances.standard_error() / (2 * of.sd) : of.mcse;
    const double end_error = record.chains >= 8 ? of.ensemble.se : of.sd;
    bool matters = false;
    for (const auto& [name, bias, noise] : {std::tuple{"mean", error.mean, of.mcse},
                                            {"sd", error.sd, sd_error},
                                            {"mean at the end", error.ensemble_mean, end_error}}) {
      const double times = excess(bias, noise, size, significant);
      matters |= times > 1;
      if (times > worst) worst_case = fmt::format("the {} of {} by about {:.2g}", name, of.name, bias.value);
      worst = std::max(worst, times);
    }
    if (matters) names.push_back(of.name);
  }
  if (names.empty()) return;
  const double enough = dt * std::pow(2 * worst, -1.0 / order);
  const double unit = std::pow(10, std::floor(std::log10(enough)));
  const double advised = std::floor(enough / unit) * unit;
  outcome.warnings.add(
      WarningCode::kStepError,
      fmt::format("the time step biases the result by more than its Monte Carlo error: it shifts {}.", worst_case),
      fmt::format("Use {} dt={:.1g}, with {:.3g} times the steps for the same span of time{}.", option::kSet, advised,
                  dt / advised, !heun ? fmt::format(", or try {} method=heun", option::kSet) : ""),
      names);
}

}  // namespace lockstep
