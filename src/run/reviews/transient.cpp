#include "run/reviews/transient.hpp"

#include "backend/mpi/ranks.hpp"
#include "base/bytes.hpp"
#include "plan/timeline.hpp"
#include "plan/transient.hpp"
#include "stats/displacement.hpp"

namespace lockstep {
namespace {

std::vector<double> read_stopped(Ensemble& ensemble, u64 chains) {
  return read_state(ensemble, ensemble.kernel().state["until.stopped"], chains);
}

}  // namespace

Arrivals read_arrivals(const Plan& plan, Ensemble& ensemble) {
  if (!plan.kernel.may_stop) return {};
  const std::vector<double> stopped = read_stopped(ensemble, ensemble.all_chains());
  Arrivals arrivals{.steps = read_sums(ensemble, "until.arrival_step"), .times = {}};
  const std::vector<double> time_left = read_sums(ensemble, "until.arrival_time_left");
  for (std::size_t chain = 0; chain < arrivals.steps.size(); ++chain) {
    if (stopped[chain] == 0) arrivals.steps[chain] = INFINITY;
    arrivals.times.push_back(arrivals.steps[chain] * plan.sizes.dt - time_left[chain]);
  }
  return arrivals;
}

Diagnosis diagnose_running_chains(Ensemble& ensemble, u64 steps) {
  const std::vector<double> stopped = read_stopped(ensemble, ensemble.groups().measured);
  const Schema& sums = ensemble.kernel().sums;
  const std::vector<double> jumps = sums.has("jumps") ? copy_as<double>(ensemble.fetch(ensemble.sums(sums["jumps"])))
                                                      : std::vector<double>(stopped.size());
  Spread jumps_of_running;
  for (std::size_t chain = 0; chain < stopped.size(); ++chain)
    if (stopped[chain] == 0) jumps_of_running.add(jumps[chain]);

  Diagnosis diagnosis;
  diagnosis.running_chains = static_cast<Count>(jumps_of_running.count());
  if (diagnosis.running_chains > 0) diagnosis.jumps_of_step = jumps_of_running.mean() / static_cast<double>(steps);
  return diagnosis;
}

std::vector<Displacement> read_displacements(const Plan& plan, Ensemble& ensemble, u64 steps) {
  std::vector<Displacement> displacements;
  for (std::size_t place = 0; place < plan.displaced.size(); ++place) {
    const std::vector<double> from_start = read_sums(ensemble, displacement_field(place, "from_start"));
    const std::vector<double> all_windows = read_sums(ensemble, displacement_field(place, "all_windows"));
    if (!ranks::leads()) continue;
    Displacement& displacement = displacements.emplace_back(Displacement{plan.displaced[place], {}});
    for (const u64 lag : plan.sizes.lags) {
      const auto row_of = [&](const std::vector<double>& rows) {
        return std::span(rows).subspan(displacement.lags.size() * ensemble.all_chains(), ensemble.groups().measured);
      };
      const auto windows = static_cast<double>(steps - lag + 1);
      displacement.lags.push_back(
          describe_lag(time_after(lag, plan.sizes.dt), row_of(from_start), row_of(all_windows), windows));
    }
  }
  return displacements;
}

}  // namespace lockstep
