#include "run/review.hpp"

#include <algorithm>
#include <cmath>

#include "base/bytes.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "stats/warnings.hpp"

namespace lockstep {

std::vector<double> read_first_chains(Ensemble& ensemble, const char* field, u64 chains) {
  Slice slice = ensemble.state(ensemble.kernel().state[field]);
  slice.chains = chains;
  return unpack_reals(ensemble.fetch(slice), ensemble.kernel().precision);
}

std::map<std::string, Count> read_faults(const Plan& plan, Ensemble& ensemble) {
  std::map<std::string, Count> chains;
  if (plan.faults.empty()) return chains;
  for (const double fault :
       copy_as<double>(ensemble.fetch(ensemble.sums(plan.kernel.sums["fault"]), Audience::kLeader)))
    if (fault >= 1 && fault <= static_cast<double>(plan.faults.size()))
      ++chains[plan.faults[static_cast<std::size_t>(fault) - 1]];
  return chains;
}

void warn_about_faults(const std::map<std::string, Count>& faults, const Summary& summary, Warnings& warnings) {
  std::string left_out = "The generated quantities of those chains are";
  if (summary.failed_draws > 0) {
    const double draws = static_cast<double>(summary.run.chains) * static_cast<double>(summary.run.steps);
    left_out =
        fmt::format("In all, the generated quantities of {} ({:.3g}%) are", counted(summary.failed_draws, "draw"),
                    100 * static_cast<double>(summary.failed_draws) / draws);
  }
  for (const auto& [fault, chains] : faults)
    warnings.add(WarningCode::kGeneratedQuantities,
                 fmt::format("{}. That failed in {}. {} left out of the figures, which may bias them.", fault,
                             counted(chains, "chain"), left_out),
                 "The parameters are not affected. Keep the argument within its limit, for example with fmin, or "
                 "tighten the priors.");
}

void review_warmup(const Plan& plan, const Adaptation& adaptation, Summary& summary, Warnings& warnings) {
  if (plan.sampler && plan.sampler->is_adapted() && summary.run.warmup < 40)
    warnings.add(WarningCode::kUntuned, "the warm-up was too short to tune the sampler.",
                 fmt::format("Raise {}, or give the sampler a step.", option::kWarmup));
  summary.recovered = adaptation.recovered;
  const UnprovenRestarts& doubt = adaptation.unproven;
  if (doubt.chains == 0) {
    if (summary.recovered > 0)
      summary.notes.push_back(fmt::format(
          "warm-up recovered {} from a far tail or a mode of negligible mass, by restarting them from other chains.",
          counted(summary.recovered, "chain")));
    return;
  }
  std::vector<std::string> place;
  for (std::size_t k = 0; k < doubt.centre.size(); ++k)
    place.push_back(fmt::format("{} = {:.3g}", plan.coordinate_names[k], doubt.centre[k]));
  warnings.add(WarningCode::kModes,
               fmt::format("warm-up restarted {} from others without proof that their region has no mass, so a mode "
                           "may be missing. They were {:.3g} "
                           "lower in log density, around {} on the unconstrained scale.",
                           counted(doubt.chains, "chain"), doubt.depth, list_some(place, 6)),
               fmt::format("Use {} or {}, which weigh the modes, or start there with {} and compare.", option::kTemper,
                           option::kAnneal, option::kInit));
  withhold_agreement(summary.observables);
}

void warn_if_improper(const Plan& plan, Ensemble& ensemble, Warnings& warnings) {
  constexpr double kFar = 100;
  constexpr double kStretch = 16;  // Over this, even a tail as heavy as 1 / x falls by 2.8 in log density.
  const Kernel& kernel = plan.kernel;
  if (!kernel.fatal_errors.empty()) return;  // The probe must not end the run at a point that no chain went to.
  const u64 chains = std::min<u64>(ensemble.chains(), kBlock);
  Slice position = ensemble.state(kernel.state["position"]);
  position.chains = chains;
  const auto read = [&](const char* field) { return read_first_chains(ensemble, field, chains); };
  std::vector<double> positions = read("position");
  std::vector<std::string> names;
  for (std::size_t k = 0; k < plan.coordinate_names.size(); ++k) {
    double* row = &positions[k * chains];
    if (2 * std::count_if(row, row + chains, [](double x) { return std::abs(x) > kFar; }) < static_cast<long>(chains))
      continue;
    names.push_back(plan.coordinate_names[k]);
    std::for_each(row, row + chains, [](double& x) { x *= kStretch; });
  }
  if (names.empty()) return;
  const std::vector<double> before = read("log_density");
  const Slice whole{position.grid, 0, kernel.state.rows(), std::min<u64>(ensemble.chains(), kBlock)};
  const std::string kept = ensemble.fetch(whole);
  std::vector<int> alarms;
  for (const Cap& cap : kernel.caps) alarms.push_back(ensemble.read_alarm(cap.alarm));
  ensemble.write(position, pack_reals(positions, kernel.precision));
  ensemble.launch({.mode = Mode::kRefresh, .chains = chains});
  const std::vector<double> after = read("log_density");
  ensemble.write(whole, kept);
  for (std::size_t k = 0; k < alarms.size(); ++k) ensemble.write_ints(kernel.caps[k].alarm, {alarms[k]});
  u64 level = 0;
  for (u64 chain = 0; chain < chains; ++chain) level += after[chain] > before[chain] - 1 ? 1 : 0;
  if (4 * level < 3 * chains || chains < 4) return;
  const std::string symptom = fmt::format(
      "{} ran far out, and the density does not fall off further out, so it has no finite integral and there is "
      "nothing to sample.",
      list_some(names));
  if (plan.classifies)
    warnings.add(WarningCode::kSeparation,
                 symptom +
                     " In a logistic regression that means that the classes separate: some combination of the "
                     "predictors tells them apart without error.",
                 "Give the coefficients proper priors, such as normal(0, 2.5).");
  else
    warnings.add(WarningCode::kImproper, symptom, "Give them proper priors or bounds.");
}

}  // namespace lockstep
