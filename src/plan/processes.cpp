// Plans for the walk, Ehrenfest's urns and diffusions.
#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "exact/laws.hpp"
#include "plan/starts.hpp"
#include "plan/step_error.hpp"

namespace lockstep {
namespace {

double mean_start(const Starts& starts, std::size_t coordinate, Count chains, double otherwise) {
  if (starts.values.empty()) return otherwise;
  double total = 0;
  for (u64 chain = 0; chain < chains; ++chain) total += starts.at(chain, coordinate);
  return total / static_cast<double>(chains);
}

double steps_taken(const Summary& summary) { return static_cast<double>(summary.run.warmup + summary.run.steps); }

Plan plan_walk(Planning& planning) {
  const double p = planning.settings.number("p", 0.5, {0, 1});
  const Starts starts = read_whole_starts(planning, -1e9, 1e9);
  // A start is at most 10^9 in size, so after as many steps x is still below 2^31.
  const bool fits_32_bits = planning.job.warmup.value_or(0) + planning.job.steps.value_or(0) <= 1'000'000'000;
  if (planning.job.precision == Precision::kF32 && !fits_32_bits)
    refuse("in f32 a walk is held in 32 bits, so it can take at most 10^9 steps. Use {} f64.", option::kPrecision);
  Plan plan;
  plan.kernel.source = include("processes/walk");
  plan.kernel.int32 = fits_32_bits;
  plan.kernel.whole = true;
  plan.kernel.ints = {static_cast<int>(static_cast<u32>(std::round(p * 0x1p31)))};
  declare_state(plan.kernel, {"x", "previous"}, FieldType::kInteger);
  plan.variables = {{"x"}, {"ahead", {}, 1}};
  starts.place(plan, "x");
  starts.place(plan, "previous");
  plan.conclude = [p, starts](const Outcome& outcome) {
    const double steps = steps_taken(outcome.summary);
    const double start = mean_start(starts, 0, outcome.summary.run.chains, 0);
    outcome[0].exact.ensemble_mean = start + steps * (2 * p - 1);
    if (starts.points() <= 1) outcome[0].exact.law = exact::binomial_curve(steps, p, 2, start - steps);
    if (p == 0.5 && starts.points() <= 1 && start == 0) outcome[1].exact.ensemble_mean = 0.5;
  };
  planning.assemble(plan, "Walk<Fields>");
  return plan;
}

Plan plan_ehrenfest(Planning& planning) {
  // Up to here f32 holds x exactly.
  const int molecules = planning.settings.whole("molecules", 100, 1, 1 << 24);
  const Starts starts = read_whole_starts(planning, 0, molecules);
  Plan plan;
  plan.kernel.source = include("processes/ehrenfest");
  plan.kernel.int32 = true;
  plan.kernel.whole = true;
  plan.kernel.ints = {molecules};
  declare_state(plan.kernel, {"x"}, FieldType::kInteger);
  plan.variables = {{"x"}};
  starts.place(plan, "x");
  plan.conclude = [molecules, starts](const Outcome& outcome) {
    const double half = molecules / 2.0;
    const double start = mean_start(starts, 0, outcome.summary.run.chains, molecules);
    outcome[0].exact = {half, half - 0.5, half + (start - half) * std::pow(1 - 1 / half, steps_taken(outcome.summary)),
                        exact::binomial_curve(molecules, 0.5)};
  };
  planning.assemble(plan, "Ehrenfest<Fields>");
  return plan;
}

}  // namespace

Plan plan_process(Planning& planning) {
  return planning.job.subject == "walk" ? plan_walk(planning) : plan_ehrenfest(planning);
}

Plan plan_diffusion(Planning& planning) {
  const Job& job = planning.job;
  if (job.subject == "sde" && job.drift.empty() && job.diffusion.empty())
    refuse("sde needs {}, {} or both, as formulas in x and t.", option::kDrift, option::kDiffusion);
  const int given = static_cast<int>(to_numbers(job.init).value_or(std::vector{0.0}).size());
  const int dim = planning.settings.whole("dim", given, 1, limits::kDimension);
  const double dt = planning.settings.number("dt", 0.01, kPositive);
  // A number is a constant of that name, for the formulas.
  const bool heun = !(job.settings.contains("method") && to_number(job.settings.at("method"))) &&
                    planning.settings.choice("method", {"euler", "heun"}) == 1;
  const std::vector<language::Formula> formulas = {
      {option::kDrift, job.drift.empty() ? "0" : job.drift, "the drift"},
      {option::kDiffusion, job.diffusion.empty() ? "1" : job.diffusion, "the diffusion"}};
  const auto compiled = language::compile_formulas(formulas, {coordinates(dim), {"t", {}, dim}},
                                                   planning.constants(formulas), 0, "Coefficients", dim);
  const bool coupled = compiled.results[1].dims == std::vector{dim, dim};
  for (const std::size_t k : {0, 1}) {
    const Variable& result = compiled.results[k];
    if ((result.size() != dim || result.dims.size() > 1) && !(k == 1 && coupled))
      refuse("{} has {} elements, but x has {}. Give one number{} a vector{}; {} sets the size of x.",
             formulas[k].origin, result.size(), dim, k == 0 ? " or" : ",", k == 0 ? "" : " or a square matrix",
             option::kDim);
  }

  Plan plan;
  plan.kernel.source = include("processes/diffusion");
  const Count chains = job.chains.value_or(kDefaultChains);
  plan.kernel.reals = {dt};
  plan.kernel.ints = {static_cast<int>(chains)};
  declare_state(plan.kernel, {"position"}, FieldType::kReal, dim);
  plan.kernel.vectors = 4;
  plan.kernel.vector_size = dim + 1;
  plan.kernel.working_values = dim + compiled.results[1].size();
  plan.kernel.long_values = plan.kernel.working_values > kStackValues ? plan.kernel.working_values : 0;
  add_code(plan.kernel, compiled.code);
  plan.kernel.mostly_draws = dim <= kFewDraws;
  plan.blows_up = true;
  plan.variables = {coordinates(dim)};
  const Starts starts = read_starts(planning, plan.variables[0].element_names());
  if (!starts.values.empty())
    plan.starts = {{"position", [=](u64 chain, u32 row) { return starts.at(chain % chains, row); }}};
  if (job.subject == "sde") {
    plan.controls = step_error_controls(chains);
    // Heun's method is of second order only where the noise is additive.
    const int order = heun && !language::uses(formulas[1], "x") && !language::uses(formulas[1], "t") ? 2 : 1;
    plan.conclude = [=](const Outcome& outcome) { conclude_step_error(outcome, dt, order, heun); };
  } else {
    plan.conclude = [starts, dt](const Outcome& outcome) {
      for (std::size_t k = 0; k < starts.dim; ++k) {
        Observable::Exact& known = outcome[k].exact;
        known.ensemble_mean = mean_start(starts, k, outcome.summary.run.chains, 0);
        if (starts.points() <= 1)
          known.law = exact::normal_curve(known.ensemble_mean, std::sqrt(dt * steps_taken(outcome.summary)));
      }
    };
  }
  planning.assemble(plan, fmt::format("Diffusion<{}, {}, {}, Coefficients, Fields>", dim, coupled, heun));
  return plan;
}

}  // namespace lockstep
