#include "run/reviews/rounding.hpp"

#include <algorithm>
#include <cmath>

#include "base/options.hpp"
#include "base/text.hpp"
#include "run/stages/stage.hpp"
#include "stats/basic.hpp"

namespace lockstep {
namespace {

constexpr double kEpsilon = 0x1p-24;  ///< The relative rounding error of f32.

/// With under a hundred numbers of f32 to a standard deviation, steps and their sums are visibly rounded.
bool is_coarse(double mean, double sd) { return sd < 100 * kEpsilon * std::abs(mean); }

/// A value that never changes may be so by construction, but a coordinate that all chains share is not.
std::vector<std::string> coarse_values(const Plan& plan, const FinalPoints& points, const Summary& summary) {
  std::vector<std::string> names;
  for (const Observable& each : summary.observables)
    if (std::isfinite(each.rhat) && each.sd > 0 && is_coarse(each.mean, each.sd)) names.push_back(each.name);
  constexpr std::size_t kFewestChains = 4;
  const bool can_compare_chains = points.positions.size() >= kFewestChains && summary.acceptance > 0;
  if (!names.empty() || !can_compare_chains) return names;
  for (std::size_t k = 0; k < plan.density.coordinate_names.size(); ++k) {
    Spread across;
    for (const std::vector<double>& position : points.positions) across.add(position[k]);
    if (is_coarse(across.mean(), std::sqrt(across.variance()))) names.push_back(plan.density.coordinate_names[k]);
  }
  return names;
}

/// The standard deviation over the chains of the kernel's log density less the host's. A constant would do no harm.
double error_of_log_density(const Plan& plan, const FinalPoints& points) {
  constexpr double kMostOperations = 2e6;  // The host takes tens of nanoseconds over each.
  constexpr double kFewestPoints = 6;
  if (!plan.density.on_host) return 0;
  const auto wanted = static_cast<std::size_t>(std::max(kMostOperations / (plan.kernel.operations + 1), kFewestPoints));
  Spread errors;
  for (std::size_t chain = 0; chain < std::min(wanted, points.positions.size()); ++chain) {
    const double error = points.log_densities[chain] - plan.density.on_host(points.positions[chain]);
    if (!std::isfinite(error)) break;
    errors.add(error);
  }
  return errors.count() > 1 ? std::sqrt(errors.variance()) : 0;
}

}  // namespace

FinalPoints read_final_points(const Plan& plan, Ensemble& ensemble) {
  if (!plan.sampler || plan.kernel.precision != Precision::kF32) return {};
  const u64 chains = std::min<u64>(ensemble.all_chains(), kBlock);
  const Schema& state = plan.kernel.state;
  const std::vector<double> rows = read_state(ensemble, state["position"], chains);
  FinalPoints points{std::vector<std::vector<double>>(chains), read_state(ensemble, state["log_density"], chains)};
  for (std::size_t cell = 0; cell < rows.size(); ++cell) points.positions[cell % chains].push_back(rows[cell]);
  return points;
}

void warn_about_rounding(const Plan& plan, const FinalPoints& points, const Summary& summary, Warnings& warnings) {
  constexpr double kCoarsestRounding = 0.002;  // Of one log density, whose differences decide what is accepted.
  constexpr double kLargestError = 0.05;       // It can move a mean by that share of its standard deviation.
  if (plan.kernel.precision != Precision::kF32 || (!plan.sampler && !plan.channels.blow_up_together)) return;
  const std::string advice = fmt::format("Use {} f64.", option::kPrecision);
  const double size = points.log_densities.empty() ? 0 : std::abs(points.log_densities[0]);
  if (size * kEpsilon > kCoarsestRounding) {
    warnings.add(
        WarningCode::kPrecision,
        fmt::format("the log density is about {:.1g} in size, so f32 rounds its differences too coarsely.", size),
        advice);
  } else if (const std::vector<std::string> names = coarse_values(plan, points, summary); !names.empty()) {
    warnings.add(WarningCode::kPrecision, "the values vary by little more than f32 can resolve.", advice, names);
  } else if (const double error = error_of_log_density(plan, points); error > kLargestError) {
    warnings.add(
        WarningCode::kPrecision,
        fmt::format("f32 gets the log density wrong by about {:.1g}, as when a small number is added to a large one.",
                    error),
        advice);
  }
}

}  // namespace lockstep
