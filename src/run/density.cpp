#include "run/density.hpp"

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/target.hpp"
#include "run/hardware.hpp"
#include "run/stages/measurement.hpp"

namespace lockstep {

namespace {

/// The kernel's row for the coordinate that Stan numbers `k`.
u64 row_of(const Target& target, u32 k) { return target.stan_order.empty() ? k : target.stan_order[k]; }

/// As [row][point]. Without `points`, there is one at the origin.
std::vector<double> rows_of_points(const Target& target, const std::vector<std::vector<double>>& points, u64 count) {
  const auto dim = static_cast<u32>(target.traits.dim);
  std::vector<double> rows(dim * count);
  for (u64 point = 0; point < points.size(); ++point) {
    if (points[point].size() != dim)
      refuse("{} has {}, but the model has {}.", option::kAt, counted(points[point].size(), "number"),
             counted(dim, "unconstrained coordinate"));
    for (u32 k = 0; k < dim; ++k) rows[row_of(target, k) * count + point] = points[point][k];
  }
  return rows;
}

/// Its chains stand still, and their channels are the log density and then the gradient.
Plan plan_evaluation(Planning& planning, const Target& target) {
  constexpr u64 kVectors = 4;  // The position and the gradient, and a copy of each.
  const int dim = target.traits.dim;
  Plan plan;
  plan.kernel = target.kernel;
  plan.kernel.append({.source = include("targets/evaluation"),
                      .footprint = {.vectors = kVectors, .vector_size = static_cast<u64>(dim)}});
  plan.kernel.append({declare_state(plan.kernel, {"position"}, FieldType::kReal, dim)});
  plan.channels.add({{"density", {dim + 1}}});
  planning.assemble(plan, fmt::format("Evaluation<{}, Fields>", target.type));
  return plan;
}

}  // namespace

std::vector<Density> evaluate_density(Job job, const std::vector<std::vector<double>>& points, Hardware hardware) {
  Planning planning(job);
  if (planning.subject.target == nullptr) refuse("{} is a table, and has no gradient.", job.subject);
  const Target target = make_target(planning);
  const auto dim = static_cast<u32>(target.traits.dim);
  if (dim == 0) refuse("{} has no parameters, so it has no density.", job.subject);
  if (!target.traits.gradient) refuse("{} gives no gradient.", job.subject);
  const u64 count = std::max<u64>(points.size(), 1);
  const std::vector<double> positions = rows_of_points(target, points, count);

  const Plan plan = plan_evaluation(planning, target);
  std::unique_ptr<Ensemble> ensemble;
  set_up_on_what_works(
      hardware, [&] { ensemble = std::make_unique<Ensemble>(plan.kernel, ChainGroups{count}, job.seed, hardware); });
  ensemble->write(ensemble->state(plan.kernel.state["position"]), pack_reals(positions, job.precision));
  const std::vector<double> channels = observe(*ensemble, 0, static_cast<u32>(count));

  std::vector<Density> found;
  for (u64 point = 0; point < count; ++point) {
    Density& density = found.emplace_back(Density{channels[point], {}});
    for (u32 k = 0; k < dim; ++k) density.gradient.push_back(channels[(1 + row_of(target, k)) * count + point]);
  }
  return found;
}

}  // namespace lockstep
