// The plan for a sampler on a target.
#include <algorithm>
#include <bit>

#include "base/error.hpp"
#include "base/options.hpp"
#include "plan/catalogue.hpp"
#include "plan/target.hpp"

namespace lockstep {
namespace {

/// Every chain needs its own warm-up, so where gradients are dear there are only as many as the ESS can use.
void choose_aim(const Job& job, double operations, Plan& plan) {
  constexpr double kCostly = 20'000;  // From here the default sizes take over ten seconds on a core.
  constexpr Count kCostlyEss = 2000;
  const bool sized = job.chains || job.warmup || job.steps;
  plan.ess = job.ess.value_or(operations >= kCostly && !sized && !plan.tempering ? kCostlyEss : 0);
  if (plan.ess == 0 || plan.tempering) return;
  // A cheap model loses nothing by a whole block, which tunes better.
  const Count fewest = operations >= kCostly / 10 ? 16 : kBlock;
  const Count wanted = job.ess && job.steps ? 4 * plan.ess / std::max<Count>(*job.steps, 1) : plan.ess / 64;
  plan.default_chains = std::bit_ceil(std::clamp<Count>(wanted, fewest, 1 << 16));
}

}  // namespace

Plan plan_sampling(Planning& planning) {
  const Job& job = planning.job;
  Target target = make_target(planning);
  Plan plan;
  plan.kernel = std::exchange(target.kernel, {});
  plan.kernel.operations = target.traits.operations;
  plan.kernel.overlaps = !target.traits.solves;
  plan.solves = target.traits.solves;
  plan.variables = target.reported;
  plan.notes = target.notes;
  plan.faults = target.faults;
  if (!plan.faults.empty() && planning.inputs.reading() == Reading::kCurrent)
    plan.first_fragile = static_cast<int>(target.parameter_values);
  if (job.temper || job.anneal) temper_target(planning, target, plan);
  if (target.traits.dim == 0) {
    if (job.sampler != "auto") refuse("{} has no parameters, so it takes no sampler.", job.subject);
    if (job.ess) plan.default_steps = std::max<Count>(2 * *job.ess / job.chains.value_or(kDefaultChains), 100);
    plan.kernel.source += include("processes/independent");
    plan.kernel.parallelism = 1;
    planning.assemble(plan, "IndependentDraws<Density0>");
    return plan;
  }

  choose_aim(job, target.traits.operations, plan);
  const Count chains = job.chains.value_or(plan.default_chains);
  const SamplerPlan& sampler = plan.sampler.emplace(
      plan_sampler({job.sampler, target.traits, target.type, chains}, planning.inputs, plan.kernel));
  const std::vector<Component>& parts = sampler.components;
  // A dense metric passes whole vectors through a block's shared memory.
  const auto is_dense = [](const Component& part) { return part.metric_kind == MetricKind::kDense; };
  if (target.traits.dim > kSharedValues && std::any_of(parts.begin(), parts.end(), is_dense))
    plan.kernel.parallelism = 1;
  plan.tallies = true;
  constexpr double kOperationsOfFewDraws = 200;
  plan.kernel.mostly_draws = target.traits.dim <= kFewDraws && target.traits.operations <= kOperationsOfFewDraws &&
                             !sampler.any(&Component::long_steps);
  plan.kernel.lean = sampler.is_adapted() && kind_of_subject(job) == SubjectKind::kStan;
  // Each part parses the headers again, which only a long program or a short run repays.
  plan.kernel.brief = plan.ess > 0 && plan.ess <= 10'000;
  if (plan.kernel.lean && sampler.any(&Component::uses_gradient))
    plan.kernel.parts = plan.kernel.source.size() > 30'000 ? 3 : (plan.kernel.brief ? 2 : 1);
  plan.coordinate_names = target.traits.coordinate_names();
  plan.classifies = target.classifies;
  plan.diagnosed = planning.keeps_draws;
  plan.subjects.shared_starts = target.starts.values.empty();
  plan.on_host = target.on_host;
  const bool quick = std::all_of(parts.begin(), parts.end(), std::mem_fn(&Component::long_steps)) &&
                     chains >= (plan.ess > 0 ? 16 : 64);
  plan.default_warmup = quick ? (plan.ess > 0 ? 100 : 200) : 1000;
  plan.default_steps = quick ? 300 : 1000;
  plan.sizes_itself = true;
  plan.judged = target.parameter_values > 0 ? target.parameter_values : SIZE_MAX;

  const auto dim = static_cast<u32>(target.traits.dim);
  plan.conclude = [marginal = target.marginal, own = target.conclude, dim,
                   biased = sampler.any(&Component::biased)](const Outcome& outcome) {
    for (u32 k = 0; marginal && k < dim; ++k) outcome[k].exact = marginal(static_cast<int>(k));
    if (own) own(outcome);
    if (biased)
      outcome.warnings.add(WarningCode::kBiased,
                           "ula has no accept step, so its law is not the target's: the bias shrinks "
                           "with the step, and the error bars leave it out. mala is exact.");
  };
  target.starts.place(plan, "position");
  plan.start_hint = target.start_hint;
  plan.no_finite_start = fmt::format(
      "{}: no finite starting point was found, since the log density or its gradient was NaN or infinite at every "
      "point tried.{} Declare the parameters' bounds, or pass {}.",
      target.traits.name, target.trouble.empty() ? "" : " At 0, " + target.trouble, option::kInit);
  std::string chain = "SamplerChain";
  if (plan.tempering) {
    if (sampler.any(&Component::biased))
      refuse("ula has no accept step, so the weights between temperatures would be wrong. Use mala.");
    const bool long_steps = std::all_of(parts.begin(), parts.end(), std::mem_fn(&Component::long_steps));
    plan.default_warmup = (long_steps ? 20 : 200) * (job.temper ? 5 : 1);
    plan.default_steps = job.temper ? 1000 : (long_steps ? 50 : 300);
    const u32 most_rungs = std::clamp<u32>((1 << 17) / plan.kernel.state.rows(), 8, 96);
    chain = declare_rungs(planning, plan, chain, most_rungs, long_steps ? 3 : 20);
    plan.tempering->long_steps = long_steps;
    plan.tempering->scouting = 67 * plan.tempering->moves;  // By default, about an ordinary warm-up.
  }
  planning.assemble(plan, chain);
  // Correlating thousands of generated quantities would take longer than sampling.
  if (plan.kernel.measured > 1024) plan.kernel.tracked = std::clamp<std::size_t>(plan.judged, 256, kMostTracked);
  return plan;
}

}  // namespace lockstep
