#include "stats/warnings.hpp"

#include <fmt/core.h>

#include <cmath>
#include <functional>
#include <numeric>

#include "base/options.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

using Test = std::function<bool(const Observable&, const Findings&)>;

std::string advice_on_drift(Origin origin) {
  if (origin == Origin::kFile) return "Discard more of the start of each chain.";
  return origin == Origin::kSampler
             ? fmt::format("Raise {}. If that does not help, check that the density has a finite integral.",
                           option::kWarmup)
             : fmt::format(
                   "If the process has a stationary law, discard the start with {}; if not, read the ensemble's "
                   "figures.",
                   option::kWarmup);
}

std::string advice_on_mixing(Origin origin) {
  if (origin != Origin::kSampler) return "A longer run will close the gap only if the process is ergodic.";
  return fmt::format(
      "Raise {} and {}. For a hierarchical model try a non-centred form; for separate modes, whose weights here "
      "reflect the starts and not the target, try hmc(temper=...) or a mix with long jumps.",
      option::kSteps, option::kWarmup);
}

}  // namespace

void warn_about_observables(const std::vector<Findings>& findings, Origin origin, Summary& summary) {
  const auto warn = [&](const char* code, const Test& test, const std::string& trouble) {
    std::vector<std::string> names;
    for (std::size_t i = 0; i < findings.size(); ++i)
      if (test(summary.observables[i], findings[i])) names.push_back(summary.observables[i].name);
    if (!names.empty()) summary.warnings.push_back({code, fmt::format("{}: {}", list_some(names), trouble)});
  };
  const Summary::Run& run = summary.run;
  warn(
      "blow-up", [](auto&, auto& found) { return found.lost > 0; },
      fmt::format("{} of {} blew up or gave NaN. The figures are those of the rest, so they may be biased. Check the "
                  "formulas, or take smaller steps.",
                  counted(summary.lost, "chain"), run.chains));
  warn(
      "drifting", [](auto& of, auto&) { return of.verdict == Verdict::kDrifting && std::isfinite(of.mean); },
      "the ensemble changed during the measured steps, so the pooled figures describe no one law. " +
          advice_on_drift(origin));
  warn(
      "apart", [](auto& of, auto&) { return of.verdict == Verdict::kApart; },
      "single trajectories do not reproduce the ensemble within this run. " + advice_on_mixing(origin));
  warn(
      "nested-rhat", [](auto&, auto& found) { return found.remembers_start; },
      fmt::format("chains that shared a start still resemble each other, so they have not converged. Raise {}.",
                  option::kWarmup));
  warn(
      "transient", [](auto& of, auto& found) { return found.early_bias != 0 && of.verdict != Verdict::kDrifting; },
      fmt::format("the first steps, before the ensemble settled, shift the mean by more than its standard error. {}",
                  origin == Origin::kFile ? "Discard them." : fmt::format("Discard them with {}.", option::kWarmup)));
  warn(
      "constant", [](auto&, auto& found) { return found.constant; },
      "the value never changed, so there is no autocorrelation time, ESS or R-hat.");

  const auto varies = [](const Observable& of, const Findings& found) {
    return !found.constant && std::isfinite(of.mean);
  };
  if (run.steps == 1) {
    summary.warnings.push_back(
        {"one-step", fmt::format("one step has no autocorrelation time, ESS or R-hat. Raise {}.", option::kSteps)});
  } else {
    warn(
        "short-run", [&](auto& of, auto& found) { return varies(of, found) && std::isnan(of.tau_int); },
        "the autocorrelation has not died away within the run, so tau_int, tau_exp and ESS cannot be estimated.");
    warn(
        "no-tau-exp", [](auto& of, auto&) { return std::isfinite(of.tau_int) && std::isnan(of.tau_exp); },
        "tau_exp cannot be estimated, because the autocorrelation function is not known well enough or does not "
        "decay.");
    warn(
        "periodic", [](auto& of, auto&) { return std::isfinite(of.tau_int) && std::isnan(of.ess); },
        "time averages have next to no variance, as in a periodic chain, so the ESS is not finite.");
    warn(
        "frozen", [&](auto& of, auto& found) { return varies(of, found) && run.chains > 1 && std::isnan(of.rhat); },
        "no chain's value ever changed, so there is no R-hat.");
  }
  if (run.chains == 1)
    summary.warnings.push_back(
        {"one-chain", "one chain is no ensemble, so there is no R-hat or spread across chains."});
}

void count_transitions(const Tallies& tallies, Summary& summary) {
  const std::size_t chains = tallies.proposed.size();
  const auto total = [](const std::vector<double>& counts) {
    Count sum = 0;
    for (const double count : counts) sum += static_cast<Count>(count);
    return sum;
  };
  const auto proposed = static_cast<double>(total(tallies.proposed));
  summary.acceptance = static_cast<double>(total(tallies.accepted)) / proposed;
  summary.divergences = total(tallies.diverged);
  summary.non_finite = total(tallies.non_finite);
  summary.gradients = total(tallies.gradients);

  const double divergent = static_cast<double>(summary.divergences) / proposed;
  Count stuck = 0;
  Count diverging = 0;
  for (std::size_t chain = 0; chain < chains; ++chain) {
    const double tries = tallies.proposed[chain];
    stuck += tallies.accepted[chain] == 0 && tries * std::max(summary.acceptance, 0.5 / tries) > 20 ? 1 : 0;
    diverging += tallies.diverged[chain] >= std::max({5.0, 0.05 * tries, 4 * divergent * tries}) ? 1 : 0;
  }
  const auto warn = [&](const char* code, const std::string& message) { summary.warnings.push_back({code, message}); };
  const char* cure =
      "Use a smaller step (for auto, a higher acceptance=) or a better parameterisation, such as a non-centred one.";
  // Among hundreds of thousands of transitions, a handful diverge on nearly any target.
  if (summary.divergences > 0 && divergent < 1e-4 && diverging == 0)
    summary.notes.push_back(
        fmt::format("{} diverged, fewer than one in ten thousand.", counted(summary.divergences, "transition")));
  else if (summary.divergences > 0)
    warn("divergences", fmt::format("{} ({:.2g}%) diverged, so part of the target may be out of reach. {}",
                                    counted(summary.divergences, "transition"), 100 * divergent, cure));
  if (diverging > 0)
    warn("divergent-chains",
         fmt::format("{} diverged far more often than the rest, and may be caught where the curvature is high. {}",
                     counted(diverging, "chain"), cure));
  if (summary.acceptance == 0 && proposed >= 20) stuck = chains;
  if (stuck > 0)
    warn("stuck",
         fmt::format("{} never accepted a proposal. Use a smaller step, or a tuned sampler.", counted(stuck, "chain")));
  if (summary.non_finite > (divergent < 1e-4 ? summary.divergences : 0))
    warn(
        "non-finite",
        fmt::format("{} ({:.2g}%) had a log density of NaN, and were rejected. Divergences can cause that. "
                    "Otherwise it is right only if the density is meant to be zero there; if so, declare bounds.",
                    counted(summary.non_finite, "proposal"), 100 * static_cast<double>(summary.non_finite) / proposed));
}

}  // namespace lockstep
