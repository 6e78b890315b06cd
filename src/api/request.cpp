#include "api/request.hpp"

#include "base/error.hpp"
#include "base/options.hpp"
#include "job/value_lists.hpp"

namespace lockstep {
namespace {

bool is_sampler_option(const JobOption& each) { return std::string_view(each.flag) == option::kSampler; }

}  // namespace

bool Request::may_repeat(const JobOption& option) { return option.is_repeatable() || is_sampler_option(option); }

void Request::set(const JobOption& option, const std::string& text) {
  if (is_sampler_option(option)) samplers.push_back(text);
  if (!is_sampler_option(option) || samplers.size() == 1) {
    option.set(job, text);
  } else {
    job.sampler = Job().sampler;
  }
}

Sweep Request::perform(const Execution& execution) const {
  const bool compares = samplers.size() > 1;
  if (compares && !sweeps.empty())
    refuse("give several {} options or a {}, not both.", option::kSampler, option::kSweep);
  if (compares) return lockstep::sweep(job, "sampler", samplers, execution);
  if (sweeps.empty()) return as_sweep(run(job, execution));
  std::vector<SweepAxis> axes;
  for (const std::string& given : sweeps) {
    const auto [name, values] = split_assignment(option::kSweep, given);
    axes.push_back({name, read_value_list(option::kSweep, values)});
  }
  return sweep_grid(job, axes, execution);
}

Sweep as_sweep(Summary summary) {
  Sweep single{"", {""}, {}};
  single.summaries.push_back(std::move(summary));
  return single;
}

}  // namespace lockstep
