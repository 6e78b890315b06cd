#include "run/sweep.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/samplers/registry.hpp"

namespace lockstep {
namespace {

bool takes_key(const Spec& spec, const std::string& name) {
  return std::any_of(sampler_registry().begin(), sampler_registry().end(), [&](const SamplerEntry& entry) {
    const std::vector<std::string> keys = split(entry.keys, ' ');
    return entry.name == spec.name && std::any_of(keys.begin(), keys.end(), [&](const std::string& key) {
             return key.substr(0, key.find('=')) == name;
           });
  });
}

/// Gives the key to every sampler that takes it, and says whether any did.
bool set_key(Spec& spec, const std::string& name, const std::string& value) {
  bool found = takes_key(spec, name);
  if (found) spec.keys[name] = value;
  for (Spec& part : spec.parts) found = set_key(part, name, value) || found;
  return found;
}

}  // namespace

Job vary(Job job, const std::string& name, const std::string& value) {
  const std::map<std::string, std::optional<Count> Job::*> counts = {
      {"chains", &Job::chains}, {"warmup", &Job::warmup}, {"steps", &Job::steps}};
  if (name == "sampler") {
    job.sampler = value;
  } else if (counts.contains(name) || name == "seed") {
    const std::optional<Count> count = to_count(value);
    if (!count) refuse("{}: {} must be a whole number, not {}.", option::kSweep, name, quote(value));
    if (name == "seed")
      job.seed = *count;
    else
      job.*counts.at(name) = count;
  } else if (Spec spec = parse_spec(job.sampler);
             job.kind == Job::Kind::kSample && !job.settings.contains(name) && set_key(spec, name, value)) {
    job.sampler = spec.text();
  } else {
    job.settings[name] = value;
  }
  return job;
}

std::vector<std::string> sweep_values(const std::string& text) {
  std::vector<std::string> values;
  const std::vector<std::string> range = split(text, ':');
  if (range.size() == 1) {
    for (const std::string& value : split(text, ',')) values.emplace_back(trim(value));
    if (std::find(values.begin(), values.end(), "") != values.end())
      refuse("{}: {} has an empty value.", option::kSweep, quote(text));
    return values;
  }
  const double from = to_number(range[0]).value_or(NAN);
  const double to = to_number(range[1]).value_or(NAN);
  const Count count = range.size() == 3 ? to_count(range[2]).value_or(0) : 0;
  if (!std::isfinite(from + to) || count < 1 || count > limits::kSweepValues)
    refuse("{}: {} must be FROM:TO:COUNT, with a count from 1 to {}.", option::kSweep, quote(text),
           limits::kSweepValues);
  for (Count k = 0; k < count; ++k) {
    const double value = k == 0 ? from : from + (to - from) * static_cast<double>(k) / static_cast<double>(count - 1);
    values.push_back(fmt::format("{:.12g}", std::abs(value) < 1e-14 * std::abs(to - from) ? 0 : value));
  }
  return values;
}

}  // namespace lockstep
