#include "run/sizes.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

/// Each round's warm-up is twice the last, so all together take at most 15 times the first.
constexpr u64 kMostRounds = 3;
constexpr u64 kPilotSteps = 40;  ///< For a long trajectory: with 16 chains, tau_int within about a fifth.
constexpr double kMargin = 1.2;
constexpr double kRhat = 1.01;  ///< Vehtari and others (2021).
/// What each chain must give for R-hat to come under that, with room for chance.
constexpr double kLeastEssOfChain = 80;
/// The cap on the work for each effective draw that is wanted. The hardest reference model takes a fifth of either.
constexpr double kMostSteps = 200;
constexpr double kMostGradients = 5000;

Count within(const char* name, Count value, Count least, Count most) {
  if (value < least || value > most) refuse("{} must be from {} to {}, not {}.", name, least, most, value);
  return value;
}

bool warns(const Summary& summary, std::initializer_list<std::string_view> codes) {
  return std::any_of(summary.warnings.begin(), summary.warnings.end(), [&](const Warning& warning) {
    return std::find(codes.begin(), codes.end(), warning.code) != codes.end();
  });
}

/// The worst figures among the parameters. Where the run is too short for an ESS, the spread of the chains stands in.
struct Worst {
  double ess = INFINITY;
  double rhat = 1;
  std::string name;

  Worst(const Summary& summary, const Plan& plan) {
    for (std::size_t k = 0; k < std::min(plan.judged, summary.observables.size()); ++k) {
      const Observable& each = summary.observables[k];
      if (summary.run.chains > 1 ? !std::isfinite(each.rhat) : !(each.sd > 0)) continue;
      const double spread = static_cast<double>(summary.run.chains) * std::pow(each.sd / each.trajectory.spread, 2);
      const double own = std::isnan(each.ess) ? std::fmax(spread, 1) : each.ess;
      if (own < ess) std::tie(ess, name) = std::pair(own, each.name);
      rhat = std::max(rhat, each.rhat);
    }
  }
};

}  // namespace

Sizes::Sizes(const Job& job, const Plan& plan)
    : chains(within(option::kChains, job.chains.value_or(plan.default_chains), 1, limits::kChains)),
      warmup(within(option::kWarmup, job.warmup.value_or(plan.default_warmup), 0, limits::kSteps)),
      steps(within(option::kSteps, job.steps.value_or(plan.default_steps), 1,
                   std::min<Count>(limits::kSteps, (Count{1} << 60) / chains))),
      open_warmup(!job.warmup && plan.sizes_itself && plan.sampler->is_adapted()),
      pilot(plan.ess > 0 && !job.steps),
      ess_(plan.ess),
      final_steps_(job.steps.value_or(0)),
      least_steps_(job.thin),
      open_steps_(pilot || (open_warmup && !job.steps)),
      budgeted_(plan.ess > 0 && !job.ess) {
  if (job.ess) within(option::kEss, *job.ess, 1, limits::kSteps);
  within(option::kThin, job.thin, 1, pilot ? limits::kSteps : steps);
  if (pilot) steps = std::max(kPilotSteps * plan.default_steps / 300, 16 * kPilotSteps / chains);
}

Sizes::Next Sizes::warm_up_again(u64 warmed) {
  earlier += warmed + steps;
  warmup *= 2;
  ++rounds_;
  pilot = ess_ > 0 && open_steps_;
  if (open_steps_ && ess_ == 0) steps *= 2;
  return Next::kWarmUp;
}

u64 Sizes::steps_needed(const Summary& summary, const Plan& plan) const {
  const Worst worst(summary, plan);
  const auto taken = static_cast<double>(steps);
  const auto count = static_cast<double>(chains);
  const double each = std::max(static_cast<double>(ess_) / count, kLeastEssOfChain);
  double ratio = static_cast<double>(ess_) / worst.ess;
  if (pilot) ratio = std::max(ratio, each * count / worst.ess / kMargin);
  if (!pilot) ratio = std::max(ratio, (worst.rhat * worst.rhat - 1) / (kRhat * kRhat - 1));
  if (!pilot && ratio <= 1) return steps;
  const double gradients = static_cast<double>(summary.gradients) / count / taken;
  const double most = each * std::min(kMostSteps, kMostGradients / gradients);
  const double least = std::max<double>({kLeastEssOfChain, 1.0 * least_steps_, pilot ? 0 : taken});
  return static_cast<u64>(std::max(std::min({kMargin * ratio * taken, most, 0x1p40}), least));
}

Sizes::Next Sizes::judge(const Summary& summary, const Plan& plan, u64 warmed) {
  const bool incurable = warns(summary, {"modes", "improper", "separation", "heavy-tail", "trapped"}) && !pilot;
  const bool may_warm_up = open_warmup && rounds_ < kMostRounds && !incurable;
  if (may_warm_up && warns(summary, {"drifting", "transient", "nested-rhat", "stuck"})) return warm_up_again(warmed);
  const u64 taken = steps;
  if (pilot) {
    const u64 needed = final_steps_ > 0 ? final_steps_ : steps_needed(summary, plan);
    // Mixing that slow is more often a poor metric than the best there is, and a better one would soon repay its cost.
    if (may_warm_up && final_steps_ == 0 && needed > 8 * warmup * (1 + ess_ / chains / 200))
      return warm_up_again(warmed);
    earlier += taken;
    steps = needed;
    pilot = false;
    return Next::kMeasure;
  }
  if (!open_steps_ || incurable) return Next::kFinish;
  if (ess_ > 0) steps = steps_needed(summary, plan);
  if (warns(summary, {"apart", "short-run"}) && 2 * taken <= plan.default_steps << (kMostRounds + 1))
    steps = std::max(steps, 2 * taken);
  return steps > taken ? Next::kExtend : Next::kFinish;
}

void Sizes::review(const Plan& plan, Summary& summary, Warnings& warnings) const {
  if (budgeted_)
    summary.notes.push_back(
        fmt::format("this model is costly, so it ran on {} to an ESS of {}. For more, pass {} N, or give {} and {}.",
                    counted(chains, "chain"), ess_, option::kEss, option::kChains, option::kSteps));
  if (const Worst worst(summary, plan); worst.ess < static_cast<double>(ess_))
    warnings.add(
        WarningCode::kEss,
        fmt::format("{} has an ESS of {:.0f}, short of the {} that were wanted, {}.", worst.name, worst.ess, ess_,
                    open_steps_ ? "when the run met its cap on the work" : "in the steps that were given"),
        fmt::format("Give more with {}, or find a form of the model that mixes better.", option::kSteps));
}

Job Sizes::spelled_out(Job job, u64 warmed) const {
  if (earlier > 0 || warmed != warmup) return job;
  job.warmup = warmup;
  job.steps = steps;
  return job;
}

void Sizes::serialize(Archive& archive, const Job& job) {
  if (!archive.saving() && !archive.has("sizes.steps")) return;  // Then the job has them all.
  archive("sizes.warmup", warmup);
  archive("sizes.steps", steps);
  archive("sizes.earlier", earlier);
  archive("sizes.rounds", rounds_);
  for (const auto& [name, flag] :
       {std::pair{"pilot", &pilot}, {"open_warmup", &open_warmup}, {"budgeted", &budgeted_}}) {
    u64 number = *flag ? 1 : 0;
    archive(std::string("sizes.") + name, number);
    *flag = number != 0;
  }
  archive.require(steps >= 1 && std::max({steps, warmup, earlier}) <= limits::kSteps, "its sizes are out of range");
  if (archive.saving() || !job.steps || pilot || *job.steps == steps) return;
  if (*job.steps < steps)
    refuse("{} counts all the measured steps, and the run was already set to take {}.", option::kSteps, steps);
  steps = *job.steps;
  open_warmup = false;  // What has been measured stays.
}

}  // namespace lockstep
