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

std::vector<std::string> listed_values(const std::string& text) {
  std::vector<std::string> values;
  for (const std::string& value : split(text, ',')) {
    if (trim(value).empty()) refuse("{}: {} has an empty value.", option::kSweep, quote(text));
    values.emplace_back(trim(value));
  }
  return values;
}

/// They are rounded, so that a range through 0.3 or 0 says just that.
std::vector<std::string> evenly_spaced_values(double from, double to, Count count) {
  constexpr double kRoundingOfRange = 1e-14;
  std::vector<std::string> values;
  for (Count k = 0; k < count; ++k) {
    const double value = k == 0 ? from : from + (to - from) * static_cast<double>(k) / static_cast<double>(count - 1);
    const bool is_zero = std::abs(value) < kRoundingOfRange * std::abs(to - from);
    values.push_back(fmt::format("{:.12g}", is_zero ? 0 : value));
  }
  return values;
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

std::vector<std::string> sweep_values(const std::string& text) {
  const std::vector<std::string> range = split(text, ':');
  if (range.size() == 1) return listed_values(text);
  const double from = to_number(range[0]).value_or(NAN);
  const double to = to_number(range[1]).value_or(NAN);
  const Count count = range.size() == 3 ? to_count(range[2]).value_or(0) : 0;
  if (!std::isfinite(from + to) || count < 1 || count > limits::kSweepValues)
    refuse("{}: {} must be FROM:TO:COUNT, with a count from 1 to {}.", option::kSweep, quote(text),
           limits::kSweepValues);
  return evenly_spaced_values(from, to, count);
}

}  // namespace lockstep
