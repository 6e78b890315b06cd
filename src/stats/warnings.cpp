#include "stats/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/options.hpp"
#include "base/text.hpp"
#include "stats/basic.hpp"

namespace lockstep {
namespace {

using Test = std::function<bool(const Observable&, const Findings&)>;

class Reviewer {
 public:
  Reviewer(const std::vector<Findings>& findings, Origin origin, Summary& summary, Warnings& warnings)
      : findings_(findings), origin_(origin), summary_(summary), warnings_(warnings) {}

  void review_mixing() {
    warn(
        "blow-up", [](auto&, auto& found) { return found.lost > 0; },
        fmt::format("{} of {} blew up or gave NaN. The figures are those of the rest, so they may be biased.",
                    counted(summary_.lost, "chain"), summary_.run.chains),
        origin_ == Origin::kFile ? "" : "Check the formulas, or take smaller steps.");
    warn(
        "drifting", [](auto& of, auto&) { return of.verdict == Verdict::kDrifting && std::isfinite(of.mean); },
        "the ensemble changed during the measured steps, so the pooled figures describe no one law.",
        advice_on_drift());
    warn(
        "apart", [&](auto& of, auto&) { return of.verdict == Verdict::kApart && origin_ != Origin::kAnnealed; },
        "single trajectories do not reproduce the ensemble within this run.", advice_on_apart());
    warn(
        "nested-rhat", [](auto&, auto& found) { return found.remembers_start; },
        "chains that shared a start still resemble each other, so they have not converged.",
        fmt::format("Raise {}.", option::kWarmup));
    warn(
        "transient", [](auto& of, auto& found) { return found.early_bias != 0 && of.verdict != Verdict::kDrifting; },
        "the first steps, before the ensemble settled, shift the mean by more than its standard error.",
        origin_ == Origin::kFile ? "Discard them." : fmt::format("Discard them with {}.", option::kWarmup));
  }

  void review_modes() {
    const Test split = [](auto&, auto& found) { return found.clusters.has_value(); };
    if (origin_ != Origin::kSampler || names(split).empty()) return;
    const Clusters& first = *findings_[first_of(split)].clusters;
    warn("modes", split,
         fmt::format("the chains are in several modes and do not cross: for the first of these, {:.0f}% are near "
                     "{:.4g} and the rest near {:.4g}. "
                     "Those weights reflect the starts, and not the target.",
                     100 * first.lower_share, first.lower, first.upper),
         fmt::format("Use {} or {}, which weigh them. If they are relabellings of one another, a constraint can remove "
                     "all but one.",
                     option::kTemper, option::kAnneal));
  }

  void review_tails() {
    const Test heavy = [](auto&, auto& found) { return found.heavy_tail; };
    if (names(heavy).empty()) return;
    const Observable& first = summary_.observables[first_of(heavy)];
    std::string symptom =
        fmt::format("a tail is so heavy (Pareto k = {:.2f}) that the mean, its error and the sd cannot be trusted.",
                    first.pareto_k);
    if (origin_ == Origin::kProcess)
      symptom += fmt::format(
          " A few rare paths carry the ensemble's mean, {:.3g}, so it parts from the typical path, whose median is "
          "{:.3g}. Growth that is multiplicative does that, as in geometric Brownian motion, and a longer run only "
          "widens the gap.",
          first.mean, first.q50);
    warn("heavy-tail", heavy, symptom, "Read the quantiles instead, or observe the logarithm.");
    for (std::size_t i = 0; i < findings_.size(); ++i)
      if (findings_[i].heavy_tail) withhold_agreement(summary_.observables[i]);
  }

  /// A value that stays put while others move is constant by construction. But a process's 0 or 1 may be an event that
  /// is only rare.
  void review_constants() {
    const bool all = names([](auto&, auto& found) { return !found.constant; }).empty();
    const auto doubtful = [&](const Observable& of) {
      return all || (origin_ <= Origin::kLattice && (of.mean == 0 || of.mean == 1));
    };
    const char* symptom = "the value never changed, so there is no autocorrelation time, ESS or R-hat.";
    warn(
        "constant", [&](auto& of, auto& found) { return found.constant && doubtful(of); }, symptom);
    note([&](auto& of, auto& found) { return found.constant && !doubtful(of); }, symptom);
  }

  void review_missing_figures() {
    const Summary::Run& run = summary_.run;
    if (run.chains == 1)
      warnings_.add("one-chain", "one chain is no ensemble, so there is no R-hat or spread across chains.");
    if (run.steps == 1)
      return warnings_.add("one-step", "one step has no autocorrelation time, ESS or R-hat.",
                           fmt::format("Raise {}.", option::kSteps));
    if (origin_ == Origin::kAnnealed) return;  // Its errors do not rest on the autocorrelation.
    const auto varies = [](const Observable& of, const Findings& found) {
      return !found.constant && std::isfinite(of.mean);
    };
    warn(
        "short-run", [&](auto& of, auto& found) { return varies(of, found) && std::isnan(of.tau_int); },
        "the autocorrelation has not died away within the run, so tau_int, tau_exp and ESS cannot be estimated.");
    const auto lacks_tau_exp = [](const Observable& of, bool correlated) {
      const std::vector<double>& rho = of.autocorrelation.y;
      const bool any = std::count_if(rho.begin(), rho.end(), [](double each) { return std::abs(each) > 0.5; }) > 2;
      return std::isfinite(of.tau_int) && std::isnan(of.tau_exp) && (any || of.tau_int > 5) == correlated;
    };
    warn(
        "no-tau-exp", [&](auto& of, auto&) { return lacks_tau_exp(of, true); },
        "tau_exp cannot be estimated, because the autocorrelation function is not known well enough or does not "
        "decay.");
    note([&](auto& of, auto&) { return lacks_tau_exp(of, false); },
         "there is too little correlation to estimate tau_exp from.");
    warn(
        "periodic", [](auto& of, auto&) { return std::isfinite(of.tau_int) && std::isnan(of.ess); },
        "time averages have next to no variance, as in a periodic chain, so the ESS is not finite.");
    warn(
        "frozen", [&](auto& of, auto& found) { return varies(of, found) && run.chains > 1 && std::isnan(of.rhat); },
        "no chain's value ever changed, so there is no R-hat.");
  }

 private:
  std::vector<std::string> names(const Test& test) const {
    std::vector<std::string> found;
    for (std::size_t i = 0; i < findings_.size(); ++i)
      if (test(summary_.observables[i], findings_[i])) found.push_back(summary_.observables[i].name);
    return found;
  }
  std::size_t first_of(const Test& test) const {
    std::size_t i = 0;
    while (!test(summary_.observables[i], findings_[i])) ++i;
    return i;
  }
  void warn(const char* code, const Test& test, const std::string& symptom, const std::string& advice = "") {
    if (std::vector<std::string> found = names(test); !found.empty())
      warnings_.add(code, symptom, advice, std::move(found));
  }
  void note(const Test& test, const char* text) {
    if (const std::vector<std::string> found = names(test); !found.empty())
      summary_.notes.push_back(fmt::format("{}: {}", list_some(found), text));
  }

  std::string advice_on_apart() const {
    const std::string cures = fmt::format("{} or {}", option::kTemper, option::kAnneal);
    if (origin_ == Origin::kSampler)
      return fmt::format("Raise {}. For a hierarchical model try a non-centred form, and for several modes {}.",
                         option::kSteps, cures);
    if (origin_ == Origin::kLattice)
      return fmt::format("Raise {}, or use {} update=cluster, {}.", option::kSteps, option::kSet, cures);
    if (origin_ == Origin::kLadder) return fmt::format("Raise {}.", option::kSteps);
    return "A longer run will close the gap only if the process is ergodic.";
  }

  std::string advice_on_drift() const {
    if (origin_ == Origin::kFile) return "Discard more of the start of each chain.";
    if (origin_ >= Origin::kSampler)
      return fmt::format("Raise {}. If that does not help, check that the density has a finite integral.",
                         option::kWarmup);
    return fmt::format(
        "If the process has a stationary law, discard the start with {}; if not, read the ensemble's figures.",
        option::kWarmup);
  }

  const std::vector<Findings>& findings_;
  Origin origin_;
  Summary& summary_;
  Warnings& warnings_;
};

/// Why the exact values show that the run has not reached equilibrium, or nothing.
std::string contradiction(const Observable& of, const Summary::Run& run, bool is_state, double risk) {
  const double draws = static_cast<double>(run.chains) * static_cast<double>(run.steps);
  // A state that is rarely visited has no error bar of its own to speak of.
  const double rare =
      is_state ? std::sqrt(of.exact.mean * (1 - of.exact.mean) * std::fmax(2 * of.exact.tau_int, 1) / draws) : 0;
  const double error = std::fmax(of.mcse, of.exact.tau_int < 0.05 * static_cast<double>(run.steps) ? rare : 0);
  const double freedom = run.chains < 32 ? std::fmax(of.ess / 10, 3) : static_cast<double>(run.chains - 1);
  const double allowed = student_above(risk / 2, freedom) * error + (is_state ? 10 / draws : 0) +
                         1e-6 * std::abs(of.exact.mean) +
                         std::fmax(of.sd, 0) / static_cast<double>(run.steps) * (of.exact.tau_int < 0.25 ? 2 : 0);
  if (std::abs(of.mean - of.exact.mean) > allowed)
    return fmt::format("its mean is {:.6g} ± {:.2g}, and in equilibrium it is exactly {:.6g}", of.mean, of.mcse,
                       of.exact.mean);
  // The true error bar is this much wider than the one that the chains suggest.
  if (of.exact.tau_int > 9 * of.tau_int && of.exact.tau_int > 0.05 * static_cast<double>(run.steps))
    return fmt::format("its tau_int seems to be {:.3g}, and is exactly {:.3g}", of.tau_int, of.exact.tau_int);
  return "";
}

}  // namespace

void withhold_agreement(Observable& observable) {
  if (observable.verdict == Verdict::kAgree) observable.verdict = Verdict::kApart;
}

void warn_about_observables(const std::vector<Findings>& findings, Origin origin, Summary& summary,
                            Warnings& warnings) {
  Reviewer reviewer(findings, origin, summary, warnings);
  reviewer.review_mixing();
  reviewer.review_modes();
  reviewer.review_tails();
  reviewer.review_constants();
  reviewer.review_missing_figures();
}

void compare_with_exact(const std::vector<Findings>& findings, Summary& summary, Warnings& warnings) {
  std::vector<std::string> names;
  std::string first;
  double slowest = 0;
  for (std::size_t i = 0; i < findings.size(); ++i) {
    Observable& each = summary.observables[i];
    if (std::isnan(each.exact.mean) || each.verdict != Verdict::kAgree || findings[i].early_bias != 0 ||
        summary.run.steps == 1)
      continue;
    const std::string why =
        contradiction(each, summary.run, i < summary.states, kFalseAlarm / static_cast<double>(findings.size()));
    if (why.empty()) continue;
    if (names.empty()) first = fmt::format("For {}, {}.", each.name, why);
    names.push_back(each.name);
    slowest = std::fmax(slowest, each.exact.tau_int);
    withhold_agreement(each);
  }
  if (names.empty()) return;
  std::string advice = fmt::format(
      "Start the chains elsewhere with {}, or raise {}. For a density or a lattice, {} or {} crosses barriers.",
      option::kInit, option::kWarmup, option::kTemper, option::kAnneal);
  if (summary.states > 0)
    advice = fmt::format("Start in equilibrium with {} stationary, or raise {} to {:.1g} or more.", option::kInit,
                         option::kWarmup,
                         std::max(20 * slowest, 2.0 * static_cast<double>(summary.run.warmup + summary.run.steps)));
  warnings.add("trapped", "the chains agree with each other, but have not left the region where they began. " + first,
               advice, names);
}

void count_transitions(const Tallies& tallies, Summary& summary, Warnings& warnings) {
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
  const char* cure =
      "Use a smaller step (for auto, a higher acceptance=) or a better parameterisation, such as a non-centred one.";
  // Among hundreds of thousands of transitions, a handful diverge on nearly any target.
  const bool harmless = diverging == 0 && divergent < 1e-4;
  if (summary.divergences > 0 && harmless)
    summary.notes.push_back(
        fmt::format("{} diverged, fewer than one in ten thousand.", counted(summary.divergences, "transition")));
  else if (summary.divergences > 0)
    warnings.add("divergences",
                 fmt::format("{} ({:.2g}%) diverged, so part of the target may be out of reach.",
                             counted(summary.divergences, "transition"), 100 * divergent),
                 cure);
  if (diverging > 0)
    warnings.add("divergent-chains",
                 fmt::format("{} diverged far more often than the rest, and may be caught where the curvature is high.",
                             counted(diverging, "chain")),
                 cure);
  if (summary.acceptance == 0 && proposed >= 20) stuck = chains;
  if (stuck > 0)
    warnings.add("stuck", fmt::format("{} never accepted a proposal.", counted(stuck, "chain")),
                 "Use a smaller step, or a tuned sampler.");
  if (summary.non_finite > (harmless ? summary.divergences : 0))
    warnings.add(
        "non-finite",
        fmt::format("{} ({:.2g}%) had a log density of NaN, and were rejected.",
                    counted(summary.non_finite, "proposal"), 100 * static_cast<double>(summary.non_finite) / proposed),
        "Divergences can cause that. Otherwise it is right only if the density is meant to be zero there; if so, "
        "declare bounds.");
}

}  // namespace lockstep
