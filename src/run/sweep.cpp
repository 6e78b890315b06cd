#include "run/sweep.hpp"

#include <algorithm>
#include <filesystem>

#include "base/error.hpp"
#include "base/limits.hpp"
#include "base/options.hpp"
#include "base/sweep_grid.hpp"
#include "base/text.hpp"
#include "job/job_text.hpp"
#include "plan/samplers/registry.hpp"
#include "run/formats/migration.hpp"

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

/// The first point keeps the seed. The others' are mixed as by SplitMix64 (Steele, Lea and Flood 2014), so that sweeps
/// with nearby seeds share none. They have 52 bits, which survive any reader of JSON.
std::uint64_t seed_of_point(std::uint64_t seed, std::uint64_t point) {
  if (point == 0) return seed;
  std::uint64_t mixed = seed + point * 0x9E3779B97F4A7C15;
  mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9;
  mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EB;
  return (mixed ^ (mixed >> 31)) >> 12;
}

std::string key_of_axis(std::size_t axis) { return axis == 0 ? "sweep" : fmt::format("sweep.{}", axis + 1); }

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

std::size_t SweptJobs::points() const {
  if (axes.empty()) refuse("a sweep needs a setting to vary.");
  std::size_t count = 1;
  for (const SweepAxis& axis : axes) {
    if (std::ranges::count(axes, axis.name, &SweepAxis::name) > 1)
      refuse("{}: {} is varied twice. Give all its values in one list.", option::kSweep, quote(axis.name));
    count *= axis.values.size();
    if (count == 0 || count > limits::kListedValues) refuse("a sweep has from 1 to {} values.", limits::kListedValues);
  }
  return count;
}

bool SweptJobs::varies(const std::string& name) const { return std::ranges::count(axes, name, &SweepAxis::name) > 0; }

/// Seeds that are given are taken as they are. Samplers are compared on one seed, since a program's transformed data
/// may depend on it. So neither axis counts toward a point's own seed.
Job SweptJobs::point(std::size_t index) const {
  const std::vector<std::size_t> places = places_of(axes, index);
  Job varied = job;
  std::size_t number_of_noise = 0;
  for (std::size_t k = 0; k < axes.size(); ++k) {
    const SweepAxis& axis = axes[k];
    varied = vary(std::move(varied), axis.name, axis.values[places[k]]);
    if (axis.name != "seed" && axis.name != "sampler")
      number_of_noise = number_of_noise * axis.values.size() + places[k];
  }
  if (!job.same_noise) varied.seed = seed_of_point(varied.seed, number_of_noise);
  varied.same_noise = false;

  const std::filesystem::path draws = varied.draws;
  if (!draws.empty())
    varied.draws =
        draws.parent_path() / fmt::format("{}-{}{}", draws.stem().string(), index + 1, draws.extension().string());
  return varied;
}

Sweep SweptJobs::blank_result() const {
  std::vector<std::string> names;
  for (const SweepAxis& axis : axes) names.push_back(axis.name);
  Sweep result{join(names, ","), {}, {}, command_line(job), axes};
  for (std::size_t index = 0; index < points(); ++index) result.values.push_back(join(values_at(axes, index), ","));
  return result;
}

void SweptJobs::serialize(Archive& archive) {
  if (!archive.saving()) migrate_sweep(archive);
  serialize_job(archive, job);
  while (!archive.saving() && archive.has(key_of_axis(axes.size()) + ".name")) axes.emplace_back();
  for (std::size_t k = 0; k < axes.size(); ++k) {
    archive.growing(key_of_axis(k) + ".name", axes[k].name);
    archive.texts(key_of_axis(k) + ".values", axes[k].values);
  }
}

bool SweptJobs::are_in(const Archive& archive) { return archive.has(key_of_axis(0) + ".name"); }

}  // namespace lockstep
