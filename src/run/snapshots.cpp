#include "run/snapshots.hpp"

#include "backend/mpi/ranks.hpp"
#include "plan/timeline.hpp"
#include "run/stages/measurement.hpp"

namespace lockstep {
namespace {

/// The numbers of a distribution, apart from its histogram's shares.
std::vector<double*> numbers_of(Distribution& of) {
  return {&of.mean, &of.se, &of.sd, &of.q05, &of.q50, &of.q95, &of.histogram.first, &of.histogram.width};
}

void serialize_snapshot(Archive& archive, const std::string& key, Snapshot& snapshot) {
  std::vector<double> numbers;
  for (Distribution& each : snapshot.observables)
    for (const double* number : numbers_of(each)) numbers.push_back(*number);
  archive.fixed(key + ".figures", numbers);

  auto next = numbers.begin();
  for (std::size_t place = 0; place < snapshot.observables.size(); ++place) {
    Distribution& each = snapshot.observables[place];
    for (double* number : numbers_of(each)) *number = *next++;
    const std::string histogram = fmt::format("{}.histogram.{}", key, place);
    if (archive.saving() ? each.histogram.shares.empty() : !archive.has(histogram)) continue;
    archive.growing(histogram, each.histogram.shares);
    archive.flag(histogram + ".discrete", each.histogram.discrete);
    archive.flag(histogram + ".spans_decades", each.spans_decades);
  }
}

}  // namespace

CrossSection observe_ensemble(Ensemble& ensemble, u64 step) {
  const u64 chains = ensemble.groups().measured;
  return {observe(ensemble, step, static_cast<u32>(chains), Audience::kLeader), chains, ensemble.kernel().measured};
}

u64 Snapshots::steps_to_next(u64 step) const {
  const std::vector<u64>& due = plan_.sizes.snapshot_steps;
  return taken_ < due.size() ? due[taken_] - step : limits::kSteps;
}

void Snapshots::take_if_due(Ensemble& ensemble, u64 step) {
  if (steps_to_next(step) > 0) return;
  const CrossSection section = observe_ensemble(ensemble, step);
  ++taken_;
  if (!ranks::leads()) return;
  const double risk = kFalseAlarm / static_cast<double>(plan_.sizes.snapshot_steps.size());
  const double time = time_after(step, plan_.sizes.dt);
  if (heavy_.empty()) first_heavy_time_ = time;
  snapshots_.push_back({time, describe_section(section, plan_.channels.shown_series(), risk, ensemble.pool(), heavy_)});
}

void Snapshots::serialize(Archive& archive) {
  const std::vector<u64>& due = plan_.sizes.snapshot_steps;
  if (due.empty()) return;
  archive("snapshots.taken", taken_);
  archive.require(taken_ <= due.size(), "it has more snapshots than times");
  if (!ranks::leads()) return;

  const std::vector<std::string> names = plan_.channels.shown_series().names;
  while (snapshots_.size() < taken_) {
    Snapshot& restored = snapshots_.emplace_back(Snapshot{time_after(due[snapshots_.size()], plan_.sizes.dt), {}});
    for (const std::string& name : names) restored.observables.push_back({name});
  }
  for (u64 place = 0; place < taken_; ++place)
    serialize_snapshot(archive, fmt::format("snapshots.{}", place), snapshots_[place]);
  std::vector<std::string> heavy(heavy_.begin(), heavy_.end());
  archive.texts("snapshots.heavy", heavy);
  heavy_ = {heavy.begin(), heavy.end()};
  archive("snapshots.first_heavy_time", first_heavy_time_);
}

void Snapshots::add_to(Summary& summary, Warnings& warnings) const {
  summary.snapshots = snapshots_;
  warn_about_heavy_tails(heavy_, fmt::format("in some snapshots, first at t = {},", first_heavy_time_), warnings);
}

}  // namespace lockstep
