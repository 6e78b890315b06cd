#include "stats/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/options.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

/// Whether an observable shows some symptom.
using Symptom = std::function<bool(const Observable&, const Findings&)>;

bool blew_up(const Observable& /*of*/, const Findings& found) { return found.lost > 0; }
bool remembers_start(const Observable& /*of*/, const Findings& found) { return found.remembers_start; }
bool has_clusters(const Observable& /*of*/, const Findings& found) { return found.clusters.has_value(); }
bool has_heavy_tail(const Observable& /*of*/, const Findings& found) { return found.heavy_tail; }
bool is_not_constant(const Observable& /*of*/, const Findings& found) { return !found.constant; }
bool has_verdict_apart(const Observable& of, const Findings& /*found*/) { return of.verdict == Verdict::kApart; }
bool varies(const Observable& of, const Findings& found) { return !found.constant && std::isfinite(of.mean); }

bool drifts(const Observable& of, const Findings& /*found*/) {
  return of.verdict == Verdict::kDrifting && std::isfinite(of.mean);
}

bool has_transient(const Observable& of, const Findings& found) {
  return found.early_bias != 0 && of.verdict != Verdict::kDrifting;
}

bool lacks_tau_int(const Observable& of, const Findings& found) { return varies(of, found) && std::isnan(of.tau_int); }
bool lacks_rhat(const Observable& of, const Findings& found) { return varies(of, found) && std::isnan(of.rhat); }

bool lacks_only_ess(const Observable& of, const Findings& /*found*/) {
  return std::isfinite(of.tau_int) && std::isnan(of.ess);
}

bool lacks_only_tau_exp(const Observable& of) { return std::isfinite(of.tau_int) && std::isnan(of.tau_exp); }

/// Whether it is so correlated that a decay time should have been found.
bool is_clearly_correlated(const Observable& of) {
  constexpr double kStrongCorrelation = 0.5;
  constexpr long kFewLags = 2;    // Lag 0 is always one of them.
  constexpr double kLongTau = 5;  // A decay this slow spans all the lags of the correlator's first level.
  const std::vector<double>& rho = of.autocorrelation.y;
  const auto is_strong = [](double each) { return std::abs(each) > kStrongCorrelation; };
  return std::count_if(rho.begin(), rho.end(), is_strong) > kFewLags || of.tau_int > kLongTau;
}

/// Goes through the observables for each symptom in turn, on behalf of `warn_about_observables`.
class Reviewer {
 public:
  Reviewer(const std::vector<Findings>& findings, Origin origin, Summary& summary, Warnings& warnings)
      : findings_(findings), origin_(origin), summary_(summary), warnings_(warnings) {}

  void review_mixing() {
    const bool is_file = origin_ == Origin::kFile;
    warn(WarningCode::kBlowUp, blew_up,
         fmt::format("{} of {} blew up or gave NaN. The figures are those of the rest, so they may be biased.",
                     counted(summary_.lost, "chain"), summary_.run.chains),
         is_file ? "" : "Check the formulas, or take smaller steps.");
    warn(WarningCode::kDrifting, drifts,
         "the ensemble changed during the measured steps, so the pooled figures describe no one law.",
         advice_on_drift());
    // After annealing, single chains are expected to stay in their modes.
    if (origin_ != Origin::kAnnealed)
      warn(WarningCode::kApart, has_verdict_apart, "single trajectories do not reproduce the ensemble within this run.",
           advice_on_apart());
    warn(WarningCode::kNestedRhat, remembers_start,
         "chains that shared a start still resemble each other, so they have not converged.",
         fmt::format("Raise {}.", option::kWarmup));
    warn(WarningCode::kTransient, has_transient,
         "the first steps, before the ensemble settled, shift the mean by more than its standard error.",
         is_file ? "Discard them." : fmt::format("Discard them with {}.", option::kWarmup));
  }

  void review_modes() {
    const std::vector<std::size_t> split = those_with(has_clusters);
    if (origin_ != Origin::kSampler || split.empty()) return;
    const Clusters& first = *findings_[split[0]].clusters;
    warn(WarningCode::kModes, has_clusters,
         fmt::format("the chains are in several modes and do not cross: for the first of these, {:.0f}% are near "
                     "{:.4g} and the rest near {:.4g}. Those weights reflect the starts, and not the target.",
                     100 * first.lower_share, first.lower, first.upper),
         fmt::format("Use {} or {}, which weigh them. If they are relabellings of one another, a constraint can remove "
                     "all but one.",
                     option::kTemper, option::kAnneal));
  }

  void review_tails() {
    const std::vector<std::size_t> heavy = those_with(has_heavy_tail);
    if (heavy.empty()) return;
    const Observable& first = summary_.observables[heavy[0]];
    std::string message =
        fmt::format("a tail is so heavy (Pareto k = {:.2f}) that the mean, its error and the sd cannot be trusted.",
                    first.pareto_k);
    if (origin_ == Origin::kProcess)
      message += fmt::format(
          " A few rare paths carry the ensemble's mean, {:.3g}, so it parts from the typical path, whose median is "
          "{:.3g}. Growth that is multiplicative does that, as in geometric Brownian motion, and a longer run only "
          "widens the gap.",
          first.mean, first.q50);
    warn(WarningCode::kHeavyTail, has_heavy_tail, message, "Read the quantiles instead, or observe the logarithm.");
    for (const std::size_t index : heavy) withhold_agreement(summary_.observables[index]);
  }

  /// A value that stays put while others move is constant by construction. But a process's 0 or 1 may be an event that
  /// is only rare.
  void review_constants() {
    const bool all_are_constant = those_with(is_not_constant).empty();
    const auto should_vary = [&](const Observable& of) {
      return all_are_constant || (is_simulated() && (of.mean == 0 || of.mean == 1));
    };
    const Symptom is_suspect = [&](auto& of, auto& found) { return found.constant && should_vary(of); };
    const Symptom is_harmless = [&](auto& of, auto& found) { return found.constant && !should_vary(of); };
    const char* message = "the value never changed, so there is no autocorrelation time, ESS or R-hat.";
    warn(WarningCode::kConstant, is_suspect, message);
    note(is_harmless, message);
  }

  void review_missing_figures() {
    const Summary::Run& run = summary_.run;
    if (run.chains == 1)
      warnings_.add(WarningCode::kOneChain, "one chain is no ensemble, so there is no R-hat or spread across chains.");
    if (run.steps == 1) {
      warnings_.add(WarningCode::kOneStep, "one step has no autocorrelation time, ESS or R-hat.",
                    fmt::format("Raise {}.", option::kSteps));
      return;
    }
    if (origin_ == Origin::kAnnealed) return;  // Its errors do not rest on the autocorrelation.

    warn(WarningCode::kShortRun, lacks_tau_int,
         "the autocorrelation has not died away within the run, so tau_int, tau_exp and ESS cannot be estimated.");
    const Symptom hides_decay = [](auto& of, auto&) { return lacks_only_tau_exp(of) && is_clearly_correlated(of); };
    const Symptom has_no_decay = [](auto& of, auto&) { return lacks_only_tau_exp(of) && !is_clearly_correlated(of); };
    warn(WarningCode::kNoTauExp, hides_decay,
         "tau_exp cannot be estimated, because the autocorrelation function is not known well enough or does not "
         "decay.");
    note(has_no_decay, "there is too little correlation to estimate tau_exp from.");
    warn(WarningCode::kPeriodic, lacks_only_ess,
         "time averages have next to no variance, as in a periodic chain, so the ESS is not finite.");
    if (run.chains > 1) warn(WarningCode::kFrozen, lacks_rhat, "no chain's value ever changed, so there is no R-hat.");
  }

 private:
  bool is_simulated() const { return origin_ == Origin::kProcess || origin_ == Origin::kLattice; }

  /// The places of the observables that show the symptom.
  std::vector<std::size_t> those_with(const Symptom& symptom) const {
    std::vector<std::size_t> places;
    for (std::size_t index = 0; index < findings_.size(); ++index)
      if (symptom(summary_.observables[index], findings_[index])) places.push_back(index);
    return places;
  }

  std::vector<std::string> names_with(const Symptom& symptom) const {
    std::vector<std::string> names;
    for (const std::size_t index : those_with(symptom)) names.push_back(summary_.observables[index].name);
    return names;
  }

  /// Warns about those that show the symptom, if any does.
  void warn(WarningCode code, const Symptom& symptom, const std::string& message, const std::string& advice = "") {
    std::vector<std::string> names = names_with(symptom);
    if (!names.empty()) warnings_.add(code, message, advice, std::move(names));
  }

  void note(const Symptom& symptom, const char* message) {
    const std::vector<std::string> names = names_with(symptom);
    if (!names.empty()) summary_.notes.push_back(fmt::format("{}: {}", list_some(names), message));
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
    if (is_simulated())
      return fmt::format(
          "If the process has a stationary law, discard the start with {}; if not, read the ensemble's figures.",
          option::kWarmup);
    return fmt::format("Raise {}. If that does not help, check that the density has a finite integral.",
                       option::kWarmup);
  }

  const std::vector<Findings>& findings_;
  Origin origin_;
  Summary& summary_;
  Warnings& warnings_;
};

}  // namespace

void excuse_transient(Warnings& warnings) {
  using Code = WarningCode;
  warnings.remove({Code::kDrifting, Code::kApart, Code::kNestedRhat, Code::kTransient, Code::kTrapped, Code::kReducible,
                   Code::kOneStep, Code::kShortRun, Code::kNoTauExp, Code::kPeriodic, Code::kFrozen, Code::kConstant});
}

void withhold_agreement(Observable& observable) {
  if (observable.verdict == Verdict::kAgree) observable.verdict = Verdict::kApart;
}

void withhold_agreement(std::vector<Observable>& observables) {
  for (Observable& each : observables) withhold_agreement(each);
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

}  // namespace lockstep
