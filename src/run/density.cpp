#include "run/density.hpp"

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/catalogue.hpp"
#include "plan/target.hpp"
#include "run/hardware.hpp"
#include "run/measurement.hpp"

namespace lockstep {

std::vector<Density> evaluate_density(Job job, const std::vector<std::vector<double>>& points, Hardware hardware) {
  Planning planning{job, Inputs(job.files), Settings(job.settings, job.subject)};
  require_known_subject(job, planning.inputs);
  if (kind_of_subject(job) == SubjectKind::kTable) refuse("{} is a table, and has no gradient.", job.subject);
  const Target target = make_target(planning);
  const auto dim = static_cast<u32>(target.traits.dim);
  if (dim == 0) refuse("{} has no parameters, so it has no density.", job.subject);
  if (!target.traits.gradient) refuse("{} gives no gradient.", job.subject);
  const auto row = [&](u32 k) -> u64 { return target.stan_order.empty() ? k : target.stan_order[k]; };
  const u64 count = std::max<u64>(points.size(), 1);
  std::vector<double> positions(dim * count);
  for (u64 point = 0; point < points.size(); ++point) {
    if (points[point].size() != dim)
      refuse("{} has {}, but the model has {}.", option::kAt, counted(points[point].size(), "number"),
             counted(dim, "unconstrained coordinate"));
    for (u32 k = 0; k < dim; ++k) positions[row(k) * count + point] = points[point][k];
  }

  Plan plan;
  plan.kernel = target.kernel;
  plan.kernel.source += include("targets/evaluation");
  plan.kernel.vectors = 4;
  plan.kernel.vector_size = dim;
  declare_state(plan.kernel, {"position"}, FieldType::kReal, dim);
  plan.variables = {{"density", {target.traits.dim + 1}}};
  planning.assemble(plan, fmt::format("Evaluation<{}, Fields>", target.type));
  std::optional<Ensemble> ensemble;
  set_up_on_what_works(hardware, [&] { ensemble.emplace(plan.kernel, count, job.seed, hardware); });
  ensemble->write(ensemble->state(plan.kernel.state["position"]), pack_reals(positions, job.precision));
  const std::vector<double> channels = observe(*ensemble, 0, static_cast<u32>(count));
  std::vector<Density> found;
  for (u64 point = 0; point < count; ++point) {
    found.push_back({channels[point], {}});
    for (u32 k = 0; k < dim; ++k) found.back().gradient.push_back(channels[(1 + row(k)) * count + point]);
  }
  return found;
}

}  // namespace lockstep
