#include "run/stages/first_chains.hpp"

#include <utility>

namespace lockstep {

FirstChains::FirstChains(const Budget& budget, Record& record)
    : record_(record),
      wanted_steps_(budget.first_chain),
      sampled_steps_(record.steps, wanted_steps_),
      sums_(u64{record.tracked} * Record::kPaths) {}

/// Less its shift. A series after the measured channels is the indicator of a state, which channel 0 holds.
double FirstChains::value_of(const StepValues& values, u32 series, u32 chain) const {
  if (series < record_.measured) return values.at(series, chain) - record_.shifts[series];
  return values.at(0, chain) == series - record_.measured ? 1 : 0;
}

void FirstChains::take(const StepValues& values, u64 step, bool is_recorded) {
  for (u32 series = 0; series < record_.tracked; ++series)
    for (u32 chain = 0; chain < record_.path_count(); ++chain)
      sums_[series * Record::kPaths + chain] += value_of(values, series, chain);
  if (is_recorded) record_paths(values, step + 1);
  if (!wants_all_of(step)) return;
  for (u64 channel = 0; channel < record_.measured; ++channel) record_.first_chain.push_back(values.at(channel, 0));
}

void FirstChains::record_paths(const StepValues& values, u64 done) {
  const std::size_t index = record_.recorded_steps.size();
  record_.recorded_steps.push_back(done);
  record_.paths.resize(record_.path_cell(index + 1, 0, 0));
  for (u32 series = 0; series < record_.tracked; ++series) {
    for (u32 chain = 0; chain < record_.path_count(); ++chain) {
      const std::size_t cell = record_.path_cell(index, series, chain);
      record_.paths[cell] = value_of(values, series, chain);
      record_.paths[cell + 1] = sums_[series * Record::kPaths + chain];
    }
  }
}

void FirstChains::lengthen() {
  const EvenSample earlier = std::exchange(sampled_steps_, EvenSample(record_.steps, wanted_steps_));
  sampled_steps_.thin_out(earlier.indices(), record_.measured, record_.first_chain);
}

void FirstChains::serialize(Archive& archive, u64 done) {
  archive.growing("record.recorded_steps", record_.recorded_steps);
  const u64 recorded = record_.recorded_steps.size();
  archive.require(recorded > 0, "it has no recorded steps");
  archive.shaped("record.paths", record_.paths, {recorded, record_.tracked, Record::kPaths, 2});
  archive.shaped("record.path_sums", sums_, {record_.tracked, Record::kPaths});
  sampled_steps_.serialize(archive, "record.first_chain", done, record_.measured, record_.first_chain);
}

}  // namespace lockstep
