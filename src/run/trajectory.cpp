#include "run/trajectory.hpp"

#include <numeric>

#include "adapt/tuner.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "plan/catalogue.hpp"
#include "plan/target.hpp"

namespace lockstep {
namespace {

void require_traceable(const SamplerPlan& sampler) {
  if (sampler.spec.name != "hmc" || sampler.is_tuned() || sampler.moves[0].knobs[kLeapfrogs] == 0)
    refuse("a trajectory needs --sampler 'hmc(step=..., leapfrogs=...)', with nothing left to tune.");
  for (const char* key : {"jitter", "length_jitter", "window", "shortcut", "persistence", "scale_by"})
    if (sampler.spec.keys.contains(key))
      refuse("--sampler: {} chooses among trajectories, so it does not apply to a single one.", key);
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
  SamplerPlan sampler = plan_sampler(job.sampler, target.traits, planning.inputs, 1, true);
  require_traceable(sampler);
  if (!momentum.empty() && std::cmp_not_equal(momentum.size(), dim))
    refuse("--momentum has {} numbers, but there are {}.", momentum.size(), counted(dim, "coordinate"));

  Plan plan;
  plan.kernel = target.kernel;
  plan.kernel.source += include("hamiltonian/tracing") + sampler.definitions(target.type);
  plan.kernel.state_rows = 3 * dim + 1;
  plan.kernel.working_values += 24ULL * dim;
  plan.variables = {{"phase", {2 * dim + 1}}};
  planning.assemble(plan, "Tracing<SharedState::Target, Options0>");
  Ensemble ensemble(plan.kernel, 1, job.seed, hardware);
  ensemble.set_tuning(Tuner(sampler, 0).tuning());
  ensemble.launch(Mode::kStart);
  write_real_starts(ensemble, target.starts);
  if (!momentum.empty()) ensemble.write_state(dim, momentum);
  ensemble.launch(Mode::kRefresh);

  Trajectory trajectory{target.traits.coordinate_names(), {}, {}, {}, {}};
  for (u64 step = 0; step <= static_cast<u64>(sampler.moves[0].knobs[kLeapfrogs]); ++step) {
    if (step > 0) ensemble.launch(Mode::kAdvance, step - 1, 1);
    const std::vector<double> phase = ensemble.observe_first(step);
    trajectory.positions.emplace_back(phase.begin(), phase.begin() + dim);
    const std::vector<double>& p = trajectory.momenta.emplace_back(phase.begin() + dim, phase.end() - 1);
    trajectory.potential.push_back(-phase.back());
    trajectory.energy.push_back(std::inner_product(p.begin(), p.end(), p.begin(), 0.0) / 2 - phase.back());
  }
  if (!std::isfinite(trajectory.energy[0]))
    refuse("the energy is not finite at the start. Pass an --init inside the support.");
  return trajectory;
}

}  // namespace lockstep
