#include "run/sweep.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "plan/samplers/registry.hpp"

namespace lockstep {
namespace {

bool takes_key(const Spec& spec, const std::string& name) {
  for (const SamplerEntry& entry : sampler_registry()) {
    if (entry.name != spec.name) continue;
    for (const std::string& key_and_default : split(entry.keys, ' '))
      if (key_and_default.substr(0, key_and_default.find('=')) == name) return true;
  }
  return false;
}

/// Gives the key to every sampler that takes it, and says whether any did.
bool set_key(Spec& spec, const std::string& name, const std::string& value) {
  bool found = takes_key(spec, name);
  if (found) spec.keys[name] = value;
  for (Spec& part : spec.parts) found = set_key(part, name, value) || found;
  return found;
}

/// A setting of the same name that the job gives comes first.
bool set_sampler_key(Job& job, const std::string& name, const std::string& value) {
  Spec spec = parse_spec(job.sampler);
  if (job.kind != Job::Kind::kSample || job.settings.contains(name) || !set_key(spec, name, value)) return false;
  job.sampler = spec.text();
  return true;
}

Count whole_number(const std::string& name, const std::string& value) {
  const std::optional<Count> count = to_count(value);
  if (!count) refuse("{}: {} must be a whole number, not {}.", option::kSweep, name, quote(value));
  return *count;
}

}  // namespace

Job vary(Job job, const std::string& name, const std::string& value) {
  const std::map<std::string, std::optional<Count> Job::*> sizes = {
      {"chains", &Job::chains}, {"warmup", &Job::warmup}, {"steps", &Job::steps}};
  if (name == "sampler") {
    job.sampler = value;
  } else if (name == "seed") {
    job.seed = whole_number(name, value);
  } else if (sizes.contains(name)) {
    job.*sizes.at(name) = whole_number(name, value);
  } else if (!set_sampler_key(job, name, value)) {
    job.settings[name] = value;
  }
  return job;
}

}  // namespace lockstep
