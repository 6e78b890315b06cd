#include "run/job_text.hpp"

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

constexpr std::array<std::pair<const char*, std::string Job::*>, 8> kTexts = {{{"potential", &Job::potential},
                                                                               {"data", &Job::data},
                                                                               {"drift", &Job::drift},
                                                                               {"diffusion", &Job::diffusion},
                                                                               {"proposal", &Job::proposal},
                                                                               {"approximation", &Job::approximation},
                                                                               {"init", &Job::init},
                                                                               {"draws", &Job::draws}}};

constexpr std::array<std::pair<const char*, std::optional<Count> Job::*>, 5> kCounts = {
    {{"chains", &Job::chains},
     {"warmup", &Job::warmup},
     {"steps", &Job::steps},
     {"ess", &Job::ess},
     {"draw-chains", &Job::draw_chains}}};

// Format 1 had none of these.
constexpr std::array<std::pair<const char*, std::string Job::*>, 2> kLists = {
    {{"only", &Job::only}, {"skip", &Job::skip}}};
constexpr std::array<std::pair<const char*, bool Job::*>, 2> kFlags = {
    {{"temper", &Job::temper}, {"anneal", &Job::anneal}}};

void serialize_map(Archive& archive, const std::string& key, std::map<std::string, std::string>& map) {
  std::vector<std::string> names;
  names.reserve(map.size());
  for (const auto& [name, value] : map) names.push_back(name);
  serialize_texts(archive, key, names);
  for (std::size_t i = 0; i < names.size(); ++i) archive.growing(fmt::format("{}.value.{}", key, i), map[names[i]]);
}

/// As a number that is checked, since no other value of an enumeration or a bool may be loaded.
template <class T>
void serialize_choice(Archive& archive, const std::string& key, T& value, T last) {
  auto number = static_cast<std::uint64_t>(value);
  archive(key, number);
  archive.require(number <= static_cast<std::uint64_t>(last), "the part " + key + " is out of range");
  value = static_cast<T>(number);
}

}  // namespace

std::string command_line(const Job& job) {
  constexpr std::array kCommands = {"simulate", "sample", "integrate"};
  std::string line = fmt::format("lockstep {}", kCommands.at(static_cast<std::size_t>(job.kind)));
  const auto add = [&](std::string_view option, const std::string& value) {
    line += fmt::format(" --{}{}{}", option, value.starts_with('-') ? "=" : " ", shell_word(value));
  };
  if (!job.subject.empty()) line += " " + shell_word(job.subject);
  for (const auto& [option, member] : kTexts)
    if (!(job.*member).empty() && member != &Job::draws) add(option, job.*member);
  for (const auto& [name, value] : job.settings) add("set", fmt::format("{}={}", name, value));
  for (const auto& [option, member] : kLists)
    if (!(job.*member).empty()) add(option, job.*member);
  for (const auto& [option, member] : kFlags)
    if (job.*member) line += fmt::format(" --{}", option);
  if (job.sampler != "auto") add("sampler", job.sampler);
  for (const std::string& folder : job.include_paths) add("include-path", folder);
  for (const std::string& formula : job.observe) add("observe", formula);
  for (const auto& [option, member] : kCounts)
    if (job.*member && member != &Job::draw_chains) add(option, std::to_string((job.*member).value_or(0)));
  add("seed", std::to_string(job.seed));
  if (job.precision == Precision::kF32) add("precision", "f32");
  return line + (job.normalize ? fmt::format(" {}", option::kNormalize) : "") +
         (job.transpose ? fmt::format(" {}", option::kTranspose) : "");
}

void serialize_texts(Archive& archive, const std::string& key, std::vector<std::string>& texts) {
  for (std::size_t i = 0; archive.saving() ? i < texts.size() : archive.has(fmt::format("{}.{}", key, i)); ++i) {
    if (i == texts.size()) texts.emplace_back();
    archive.growing(fmt::format("{}.{}", key, i), texts[i]);
  }
}

void serialize_job(Archive& archive, Job& job) {
  serialize_choice(archive, "job.kind", job.kind, Job::Kind::kIntegrate);
  serialize_choice(archive, "job.precision", job.precision, Precision::kF32);
  serialize_choice(archive, "job.normalize", job.normalize, true);
  serialize_choice(archive, "job.transpose", job.transpose, true);
  archive.growing("job.subject", job.subject);
  archive.growing("job.sampler", job.sampler);
  archive("job.seed", job.seed);
  archive("job.thin", job.thin);
  for (const auto& [name, member] : kTexts) archive.growing(fmt::format("job.{}", name), job.*member);
  for (const auto& [name, member] : kCounts) {
    std::optional<Count>& count = job.*member;
    const std::string key = fmt::format("job.{}", name);
    if (archive.saving() ? count.has_value() : archive.has(key)) archive(key, count.emplace(count.value_or(0)));
  }
  const auto is_there = [&](const char* name) { return archive.saving() || archive.has(fmt::format("job.{}", name)); };
  for (const auto& [name, member] : kLists)
    if (is_there(name)) archive.growing(fmt::format("job.{}", name), job.*member);
  for (const auto& [name, member] : kFlags)
    if (is_there(name)) serialize_choice(archive, fmt::format("job.{}", name), job.*member, true);
  serialize_texts(archive, "job.observe", job.observe);
  serialize_texts(archive, "job.include_paths", job.include_paths);
  serialize_map(archive, "job.settings", job.settings);
  serialize_map(archive, "job.files", job.files);
}

}  // namespace lockstep
