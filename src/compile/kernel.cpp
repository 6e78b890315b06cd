#include "compile/kernel.hpp"

#include <cstring>
#include <filesystem>
#include <set>

#include "base/embedded.hpp"
#include "base/error.hpp"
#include "base/limits.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

std::optional<std::string> included_name(std::string_view line) {
  line = trim(line);
  if (!line.starts_with('#') || !trim(line.substr(1)).starts_with("include")) return {};
  line = trim(trim(line.substr(1)).substr(7));
  const std::size_t end = line.find('"', 1);
  if (!line.starts_with('"') || end == std::string_view::npos) return {};
  return std::string(line.substr(1, end - 1));
}

/// A file's name is the user's text, so only harmless characters of it go into the source.
std::string line_marker(std::size_t line, std::string name) {
  for (char& c : name)
    if (c == '"' || c == '\\' || c == '?' || (c >= 0 && c < ' ')) c = '_';
  return fmt::format("#line {} \"{}\"\n", line, name);
}

class Inliner {
 public:
  explicit Inliner(const FindHeader& find) : find_(find) {}

  void append(const std::string& text, const std::string& name, int depth) {
    if (depth > limits::kNesting) refuse("{}: includes are nested more than {} deep.", name, limits::kNesting);
    out += line_marker(1, name);
    std::size_t number = 0;
    for (const std::string& line : split(text, '\n')) {
      ++number;
      const std::optional<std::string> wanted = included_name(line);
      const std::optional<std::string> header = wanted ? find_(*wanted, name) : std::nullopt;
      if (!header) {
        out += (trim(line) == "#pragma once" ? "" : line) + '\n';
        continue;
      }
      const auto beside = (std::filesystem::path(name).parent_path() / *wanted).lexically_normal();
      if (seen_.insert(*header).second) append(*header, embedded_file(*wanted) ? *wanted : beside.string(), depth + 1);
      out += line_marker(number + 1, name);
    }
  }

  std::string out;

 private:
  const FindHeader& find_;
  std::set<std::string> seen_;
};

}  // namespace

std::string inline_includes(const std::string& text, const std::string& name, const FindHeader& find) {
  Inliner inliner(find);
  inliner.append(text, name, 0);
  return std::move(inliner.out);
}

std::string translation_unit(const std::string& text, Precision precision, bool cuda, int team) {
  const FindHeader find = [](const std::string& name, const std::string& /*includer*/) -> std::optional<std::string> {
    if (const auto header = embedded_file(name)) return std::string(*header);
    return {};
  };
  return fmt::format("#define LOCKSTEP_F32 {:d}\n#define LOCKSTEP_CUDA {:d}\n#define LOCKSTEP_TEAM {}\n",
                     precision == Precision::kF32, cuda, team) +
         inline_includes(text, "kernel", find);
}

std::string cpu_source(const Kernel& kernel) {
  return translation_unit("#include \"kernels/entry/cpu.hpp\"\n" + kernel.source + R"(
extern "C" __attribute__((visibility("default"))) void lockstep_entry(const lockstep::Arguments* arguments) {
  lockstep::run_on_cpu<lockstep::Program>(*arguments);
}
)",
                          kernel.precision, false);
}

std::string cuda_source(const Kernel& kernel, int team) {
  return translation_unit("#include \"kernels/entry/cuda.hpp\"\n" + kernel.source + R"(
extern "C" __global__ void __launch_bounds__(lockstep::kThreadsPerBlock, 1) lockstep_entry(lockstep::Arguments arguments) {
  lockstep::run_on_gpu<lockstep::Program>(arguments);
}
)",
                          kernel.precision, true, team);
}

int choose_team(const Kernel& kernel, u64 chains) {
  constexpr u64 kThreadsToFill = 1 << 17;  // About what the largest GPUs hold at half occupancy.
  constexpr u64 kRegisterBytes = 600;      // Of a thread's 1,020, what the state may take before it spills.
  if (kernel.parallelism < kWarp) return 1;
  const bool spills = 3 * bytes_of(kernel.precision) * kernel.state_rows > kRegisterBytes;
  return spills || chains < kThreadsToFill ? kWarp : 1;
}

std::string pack_reals(const std::vector<double>& values, Precision precision) {
  if (precision == Precision::kF64) return {reinterpret_cast<const char*>(values.data()), values.size() * 8};
  const std::vector<float> singles(values.begin(), values.end());
  return {reinterpret_cast<const char*>(singles.data()), singles.size() * 4};
}

std::vector<double> unpack_reals(std::string_view bytes, Precision precision) {
  std::vector<double> values(bytes.size() / bytes_of(precision));
  for (std::size_t i = 0; i < values.size(); ++i) {
    float single = 0;
    void* target = precision == Precision::kF32 ? static_cast<void*>(&single) : &values[i];
    std::memcpy(target, bytes.data() + i * bytes_of(precision), bytes_of(precision));
    if (precision == Precision::kF32) values[i] = single;
  }
  return values;
}

}  // namespace lockstep
