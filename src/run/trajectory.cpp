#include "run/trajectory.hpp"

#include <numeric>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/catalogue.hpp"
#include "plan/target.hpp"
#include "run/hardware.hpp"
#include "run/measurement.hpp"
#include "run/start.hpp"

namespace lockstep {
namespace {

void require_traceable(const SamplerPlan& sampler, const Tuning& tuning) {
  if (sampler.spec.name != "hmc" || sampler.is_adapted() || !tuning.has("sampler0.leapfrogs"))
    refuse("a trajectory needs {} 'hmc(step=..., leapfrogs=...)', with nothing left to tune.", option::kSampler);
  for (const char* key : {"jitter", "length_jitter", "window", "shortcut", "persistence", "scale_by"})
    if (sampler.spec.keys.contains(key))
      refuse("{}: {} chooses among trajectories, so it does not apply to a single one.", option::kSampler, key);
}

}  // namespace

Trajectory trace_trajectory(Job job, const std::vector<double>& momentum, const Hardware& hardware) {
  Planning planning{job, Inputs(job.files), Settings(job.settings, job.subject)};
  require_known_subject(job, planning.inputs);
  if (kind_of_subject(job) == SubjectKind::kTable)
    refuse("{} is not a density, so it has no trajectories.", job.subject);
  Target target = make_target(planning);
  const int dim = target.traits.dim;
  if (dim == 0) refuse("{} has no parameters, so it has no trajectories.", job.subject);
  Plan plan;
  plan.kernel = target.kernel;
  const SamplerPlan sampler =
      plan_sampler({job.sampler, target.traits, target.type, 1, true}, planning.inputs, plan.kernel);
  require_traceable(sampler, plan.kernel.tuning);
  if (!momentum.empty() && std::cmp_not_equal(momentum.size(), dim))
    refuse("{} has {} numbers, but there are {}.", option::kMomentum, momentum.size(), counted(dim, "coordinate"));

  plan.kernel.source += include("hamiltonian/tracing");
  plan.variables = {{"point", {2 * dim + 1}}};
  target.starts.place(plan, "position");
  Starts{momentum.size(), momentum}.place(plan, "momentum");
  planning.assemble(plan, "Tracing<SharedState::Target, Config0, PointConfig>");
  Hardware usable = hardware;
  std::unique_ptr<Ensemble> made;
  set_up_on_what_works(usable, [&] { made = std::make_unique<Ensemble>(plan.kernel, 1, job.seed, usable); });
  Ensemble& ensemble = *made;
  start_chains(plan, ensemble);

  Trajectory trajectory{target.traits.coordinate_names(), {}, {}, {}, {}};
  for (u64 step = 0; step <= static_cast<u64>(plan.kernel.tuning["sampler0.leapfrogs"]); ++step) {
    if (step > 0) ensemble.launch({Mode::kAdvance, step - 1, 1});
    const std::vector<double> point = observe(ensemble, step, 1);
    trajectory.positions.emplace_back(point.begin(), point.begin() + dim);
    const std::vector<double>& p = trajectory.momenta.emplace_back(point.begin() + dim, point.end() - 1);
    trajectory.potential.push_back(-point.back());
    trajectory.energy.push_back(std::inner_product(p.begin(), p.end(), p.begin(), 0.0) / 2 - point.back());
  }
  if (!std::isfinite(trajectory.energy[0]))
    refuse("the energy is not finite at the start. Pass an {} inside the support.", option::kInit);
  return trajectory;
}

}  // namespace lockstep
