#include "stats/exact_comparison.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/options.hpp"
#include "stats/basic.hpp"
#include "stats/warnings.hpp"

namespace lockstep {
namespace {

/// A run mixes if it is at least this many times as long as tau_int.
constexpr double kMixingTimes = 20;

bool is_too_short_to_mix(const Observable& of, const Summary::Run& run) {
  return of.exact.tau_int > (1 / kMixingTimes) * static_cast<double>(run.steps);
}

/// The standard error of the mean. A state that is rarely visited has none of its own to speak of, so it gets the one
/// that theory gives.
double error_of_mean(const Observable& of, const Summary::Run& run, bool is_state) {
  const bool mixes = of.exact.tau_int < (1 / kMixingTimes) * static_cast<double>(run.steps);
  if (!is_state || !mixes) return std::fmax(of.mcse, 0);  // That also turns an unknown error into 0.
  const double draws = static_cast<double>(run.chains) * static_cast<double>(run.steps);
  const double variance = of.exact.mean * (1 - of.exact.mean);
  return std::fmax(of.mcse, std::sqrt(variance * std::fmax(2 * of.exact.tau_int, 1) / draws));
}

/// How far the mean of a sound run lies from the exact one, with no more than the chance `risk`.
double allowed_difference(const Observable& of, const Summary::Run& run, bool is_state, double risk) {
  constexpr double kEssPerFreedom = 10;  // A window of 5 tau_int on either side leaves about so many.
  constexpr double kLeastFreedom = 3;    // With fewer, Student's law has no variance.
  constexpr double kStrayVisits = 10;    // Counts this small are far from normal.
  constexpr double kExactDigits = 1e-6;  // The exact value is itself computed, and f32 rounds the chains.
  constexpr double kPeriodicTau = 0.25;  // Below this, the steps that complete no period outweigh the noise.
  const auto steps = static_cast<double>(run.steps);
  const double draws = static_cast<double>(run.chains) * steps;
  const double freedom = static_cast<double>(run.chains) < kManyChains
                             ? std::fmax(of.ess / kEssPerFreedom, kLeastFreedom)
                             : static_cast<double>(run.chains - 1);

  double allowed = student_above(risk / 2, freedom) * error_of_mean(of, run, is_state);
  if (is_state) allowed += kStrayVisits / draws;
  allowed += kExactDigits * std::abs(of.exact.mean);
  if (of.exact.tau_int < kPeriodicTau) allowed += std::fmax(of.sd, 0) / steps * 2;
  return allowed;
}

/// Why the exact values show that the run has not reached equilibrium, or nothing.
std::string contradiction(const Observable& of, const Summary::Run& run, bool is_state, double risk) {
  constexpr double kTauUnderestimated = 9;  // The true error bar is then three times the one that the chains suggest.
  if (std::abs(of.mean - of.exact.mean) > allowed_difference(of, run, is_state, risk))
    return fmt::format("its mean is {:.6g} ± {:.2g}, and in equilibrium it is exactly {:.6g}", of.mean, of.mcse,
                       of.exact.mean);
  if (of.exact.tau_int > kTauUnderestimated * of.tau_int && is_too_short_to_mix(of, run))
    return fmt::format("its tau_int seems to be {:.3g}, and is exactly {:.3g}", of.tau_int, of.exact.tau_int);
  return "";
}

std::string advice_on_trapping(const Summary& summary, double slowest_tau) {
  if (summary.states == 0)
    return fmt::format(
        "Start the chains elsewhere with {}, or raise {}. For a density or a lattice, {} or {} crosses barriers.",
        option::kInit, option::kWarmup, option::kTemper, option::kAnneal);
  const auto taken = static_cast<double>(summary.run.warmup + summary.run.steps);
  return fmt::format("Start in equilibrium with {} stationary, or raise {} to {:.1g} or more.", option::kInit,
                     option::kWarmup, std::max(kMixingTimes * slowest_tau, 2 * taken));
}

}  // namespace

void compare_with_exact(const std::vector<Findings>& findings, Summary& summary, Warnings& warnings) {
  if (summary.run.steps == 1) return;
  const double risk = kFalseAlarm / static_cast<double>(findings.size());
  std::vector<std::string> names;
  std::string first_reason;
  double slowest_tau = 0;
  for (std::size_t index = 0; index < findings.size(); ++index) {
    Observable& each = summary.observables[index];
    const bool is_already_doubted = each.verdict != Verdict::kAgree || findings[index].early_bias != 0;
    if (std::isnan(each.exact.mean) || is_already_doubted) continue;
    const std::string reason = contradiction(each, summary.run, index < summary.states, risk);
    if (reason.empty()) continue;
    if (names.empty()) first_reason = fmt::format("For {}, {}.", each.name, reason);
    names.push_back(each.name);
    slowest_tau = std::fmax(slowest_tau, each.exact.tau_int);
    withhold_agreement(each);
  }
  if (names.empty()) return;
  warnings.add(WarningCode::kTrapped,
               "the chains agree with each other, but have not left the region where they began. " + first_reason,
               advice_on_trapping(summary, slowest_tau), names);
}

}  // namespace lockstep
