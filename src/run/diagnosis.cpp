#include "run/diagnosis.hpp"

#include <algorithm>

namespace lockstep {
namespace {

bool has_moved(const Observable& of, Count chains) { return chains > 1 ? std::isfinite(of.rhat) : of.sd > 0; }

/// Where the run is too short for an ESS, the spread of the chains' means stands in.
double ess_or_estimate(const Observable& of, Count chains) {
  if (!std::isnan(of.ess)) return of.ess;
  const double draws_of_chain = std::pow(of.sd / of.trajectory.spread, 2);
  return std::fmax(static_cast<double>(chains) * draws_of_chain, 1);
}

/// Whether the chains on one side of the middle of their range are as few as warm-up may restart.
bool has_small_side(const std::vector<double>& time_averages) {
  constexpr std::size_t kStraysAreOneIn = 4;
  if (time_averages.empty()) return false;
  const auto [least, most] = std::ranges::minmax(time_averages);
  const double middle = (least + most) / 2;
  const std::size_t below = std::ranges::count_if(time_averages, [middle](double mean) { return mean < middle; });
  return kStraysAreOneIn * std::min(below, time_averages.size() - below) <= time_averages.size();
}

}  // namespace

Diagnosis diagnose(const Summary& summary, const Warnings& warnings, std::size_t parameters) {
  using Code = WarningCode;
  constexpr double kShapeWithoutMean = 1;
  Diagnosis diagnosis;
  diagnosis.has_not_converged = warnings.has_any({Code::kDrifting, Code::kTransient, Code::kNestedRhat, Code::kStuck});
  diagnosis.is_too_short = warnings.has_any({Code::kApart, Code::kShortRun});
  diagnosis.is_incurable = warnings.has_any({Code::kModes, Code::kImproper, Code::kSeparation, Code::kTrapped});
  diagnosis.has_heavy_tail = warnings.has(Code::kHeavyTail);
  diagnosis.gradients = static_cast<double>(summary.gradients);

  for (std::size_t index = 0; index < std::min(parameters, summary.observables.size()); ++index) {
    const Observable& each = summary.observables[index];
    if (!has_moved(each, summary.run.chains)) continue;
    if (diagnosis.has_heavy_tail && each.pareto_k >= kShapeWithoutMean) diagnosis.is_incurable = true;
    const double of_ranks = std::fmin(each.ranked.ess_bulk, each.ranked.ess_tail);
    const double ess = std::fmin(ess_or_estimate(each, summary.run.chains), of_ranks);
    if (ess < diagnosis.least_ess) {
      diagnosis.least_ess = ess;
      diagnosis.slowest = index;
    }
    const double rhat = std::fmax(each.rhat, each.ranked.rhat);
    if (rhat > diagnosis.largest_rhat) {
      diagnosis.largest_rhat = rhat;
      diagnosis.least_mixed = index;
    }
  }
  diagnosis.may_have_strays =
      warnings.has(Code::kModes) && has_small_side(summary.observables[diagnosis.least_mixed].time_averages);
  return diagnosis;
}

}  // namespace lockstep
