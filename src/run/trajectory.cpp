#include "run/trajectory.hpp"

#include <numeric>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/target.hpp"
#include "run/hardware.hpp"
#include "run/stages/measurement.hpp"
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

/// A step of its one chain is a leapfrog, and its channels are the position, the momentum and the log density.
Plan plan_tracing(Planning& planning, const Target& target, const std::vector<double>& momentum) {
  const int dim = target.traits.dim;
  Plan plan;
  plan.kernel = target.kernel;
  const SamplerPlan sampler =
      plan_sampler({planning.job.sampler, target.traits, target.type, 1, true}, planning.inputs, plan.kernel);
  require_traceable(sampler, plan.kernel.tuning);
  if (!momentum.empty() && std::cmp_not_equal(momentum.size(), dim))
    refuse("{} has {} numbers, but there are {}.", option::kMomentum, momentum.size(), counted(dim, "coordinate"));

  plan.kernel.append({include("hamiltonian/tracing")});
  plan.channels.add({{"point", {2 * dim + 1}}});
  target.starts.place(plan, "position");
  Starts{momentum.size(), momentum}.place(plan, "momentum");
  planning.assemble(plan, "Tracing<SharedState::Target, Config0, PointConfig>");
  return plan;
}

void add_point(const std::vector<double>& channels, int dim, Trajectory& trajectory) {
  const std::vector<double> position(channels.begin(), channels.begin() + dim);
  const std::vector<double> momentum(channels.begin() + dim, channels.end() - 1);
  const double potential = -channels.back();
  const double kinetic = std::inner_product(momentum.begin(), momentum.end(), momentum.begin(), 0.0) / 2;
  trajectory.positions.push_back(position);
  trajectory.momenta.push_back(momentum);
  trajectory.potential.push_back(potential);
  trajectory.energy.push_back(kinetic + potential);
}

}  // namespace

Trajectory trace_trajectory(Job job, const std::vector<double>& momentum, const Hardware& hardware) {
  Planning planning(job);
  if (planning.subject.target == nullptr) refuse("{} is not a density, so it has no trajectories.", job.subject);
  const Target target = make_target(planning);
  if (target.traits.dim == 0) refuse("{} has no parameters, so it has no trajectories.", job.subject);
  const Plan plan = plan_tracing(planning, target, momentum);

  Hardware usable = hardware;
  std::unique_ptr<Ensemble> ensemble;
  set_up_on_what_works(usable,
                       [&] { ensemble = std::make_unique<Ensemble>(plan.kernel, ChainGroups{1}, job.seed, usable); });
  start_chains(plan, *ensemble);

  Trajectory trajectory{target.traits.coordinate_names(), {}, {}, {}, {}};
  const auto leapfrogs = static_cast<u64>(plan.kernel.tuning["sampler0.leapfrogs"]);
  for (u64 step = 0; step <= leapfrogs; ++step) {
    if (step > 0) ensemble->launch({.mode = Mode::kAdvance, .step = step - 1, .steps = 1});
    add_point(observe(*ensemble, step, 1), target.traits.dim, trajectory);
  }
  if (!std::isfinite(trajectory.energy[0]))
    refuse("the energy is not finite at the start. Pass an {} inside the support.", option::kInit);
  return trajectory;
}

}  // namespace lockstep
