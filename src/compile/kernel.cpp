#include "compile/kernel.hpp"

#include <algorithm>
#include <filesystem>
#include <set>

#include "base/bytes.hpp"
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
    if (c == '"' || c == '\\' || c == '?' || static_cast<unsigned char>(c) < ' ') c = '_';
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

std::string centring_switch(bool with_centring) {
  return fmt::format("#define LOCKSTEP_WITHOUT_CENTRING {:d}\n", !with_centring);
}

constexpr u64 kThreadsToFill = 1 << 17;  // About what the largest GPUs hold at half occupancy.
constexpr u64 kFewChains = 256;          // Their warps would fill under half of the schedulers of an A100.

/// If all its work could be shared.
int widest_useful_team(const Kernel& kernel, u64 chains) {
  constexpr u64 kRegisterBytes = 600;  // Of a thread's 1,020, what the state may take before it spills.
  if (kernel.parallelism < kWarp) return 1;
  if (chains <= kFewChains && kernel.parallelism >= 4ULL * kThreadsPerBlock) return kThreadsPerBlock;
  constexpr u64 kCopiesOfState = 3;  // A transition holds its start and its proposal too.
  const u32 rows_of_one_rung = kernel.state.has("rungs") ? kernel.state["rungs"].row : kernel.state.rows();
  const bool spills = kCopiesOfState * bytes_of(kernel.precision) * rows_of_one_rung > kRegisterBytes;
  return spills || chains < kThreadsToFill ? kWarp : 1;
}

}  // namespace

std::string Kernel::append(Fragment fragment) {
  source_ += fragment.source;
  data_.append(std::move(fragment.data));
  footprint_.add(fragment.footprint);
  return std::move(fragment.type);
}

std::size_t Kernel::stack_bytes(int in_flight) const {
  constexpr std::size_t kForTheRest = std::size_t{4} << 20;
  constexpr std::size_t kWidestRegister = 64;
  // A `Real` spans two registers where integers are narrower, which they never are in a sampler that is built ahead.
  // So that one fits in the usual 8 MB of a main thread, which then need not wake another for each launch.
  const std::size_t whole = 2 * kWidestRegister * footprint_.cpu_values() * in_flight;
  const std::size_t built_ahead = kWidestRegister * (footprint_.working_values + footprint_.vectors * kAnyDim);
  return kForTheRest + (cpu.halves ? std::max(whole, built_ahead) : whole);
}

u64 Kernel::workspace_values(int team) const {
  if (!user_file.empty()) return 0;  // A header's functions take plain pointers, so its arrays stay on the stack.
  return footprint_.workspace_values(team);
}

std::string include(std::string_view kernel_header) {
  return fmt::format("#include \"kernels/{}.hpp\"\n", kernel_header);
}

void declare_moments(Kernel& kernel) {
  kernel.sums.add({.name = "sums", .size = kernel.series()});
  kernel.sums.add({.name = "squares", .size = kernel.measured});  // An indicator is its own square.
}

void declare_program(Kernel& kernel, const std::string& chain, const std::vector<std::string>& counters,
                     const std::string& derive, const std::string& members) {
  declare_moments(kernel);
  Scope program(kernel, "Program");
  program.member(fmt::format("using Chain = {};", chain));
  program.setting("kChannels", static_cast<int>(kernel.channels));
  program.setting("kMeasured", static_cast<int>(kernel.measured));
  program.setting("kCategories", static_cast<int>(kernel.categories));
  program.setting("kWhole", kernel.whole_channels && kernel.int32 && derive.empty() && !kernel.may_stop);
  for (const std::string& counter : counters) program.sum(counter);
  program.member(fmt::format(
      "static LOCKSTEP_FN void derive(const Context& context, const Stream& stream, const Rows& rows) {{ {} }}",
      derive));
  if (!members.empty()) program.member(members);
  kernel.append({program.definition()});
}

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

const char* const kCpuEntry = R"(
#if LOCKSTEP_PART <= 1
extern "C" __attribute__((visibility("default"))) void lockstep_entry(const lockstep::Arguments* arguments, unsigned first, unsigned end) {
  lockstep::run_on_cpu<lockstep::Program>(*arguments, first, end);
}
extern "C" __attribute__((visibility("default"))) unsigned lockstep_lanes() { return lockstep::kWidth; }
#endif
)";

std::string cpu_source(const Kernel& kernel, int in_flight, bool with_centring) {
  // Philox is quicker on words that fill their lanes.
  const bool int32 = kernel.int32 || (kernel.cpu.mostly_draws && in_flight == kMostInFlight);
  return fmt::format(
             "#define LOCKSTEP_FREE_INLINING {:d}\n#define LOCKSTEP_INT32 {:d}\n#define LOCKSTEP_IN_FLIGHT {}\n",
             kernel.cpu.free_inlining && in_flight == 1, int32, in_flight) +
         centring_switch(with_centring) +
         translation_unit("#include \"kernels/entry/cpu.hpp\"\n" + kernel.source() + kCpuEntry, kernel.precision,
                          false);
}

std::string cuda_source(const Kernel& kernel, int team, int block, bool with_centring) {
  return fmt::format(
             "#define LOCKSTEP_WORKSPACE {}ULL\n#define LOCKSTEP_WHOLE_VECTOR {}\n#define LOCKSTEP_INT32 {:d}\n"
             "#define LOCKSTEP_BLOCK {}\n#define LOCKSTEP_LONG_MODEL {:d}\n",
             kernel.workspace_values(team), kernel.footprint().whole_vector_values(team), kernel.int32, block,
             kernel.has_long_model) +
         centring_switch(with_centring) +
         translation_unit("#include \"kernels/entry/cuda.hpp\"\n" + kernel.source() + R"(
extern "C" __global__ void __launch_bounds__(LOCKSTEP_BLOCK, 1) lockstep_entry(lockstep::Arguments arguments) {
  lockstep::run_on_gpu<lockstep::Program>(arguments);
}
)",
                          kernel.precision, true, team);
}

int choose_team(const Kernel& kernel, u64 chains) {
  const int widest = widest_useful_team(kernel, chains);
  if (kernel.step.repeated == 0) return widest;
  // What each thread repeats leaves less room for other chains. The warps of a thousand chains fill a consumer card
  // three times over in f64, so they must be that much quicker than threads. Otherwise a clear gain is enough.
  constexpr double kLeastGainIfCrowded = 3;
  constexpr double kLeastGain = 1.5;
  const auto time_in = [&](int team) {
    return kernel.step.in_team(team) * std::max(1.0, static_cast<double>(chains * team) / kThreadsToFill);
  };
  int best = 1;
  for (const int team : {kWarp, kThreadsPerBlock}) {
    const double least_gain = chains > kFewChains ? kLeastGainIfCrowded : kLeastGain;
    if (team <= widest && least_gain * time_in(team) < time_in(best)) best = team;
  }
  return best;
}

int choose_in_flight(const Kernel& kernel, u64 chains, u64 steps, u64 threads) {
  // Beyond this, a chain's steps have enough independent work of their own, and more chains would crowd the cache.
  constexpr u64 kMostVectorSize = 72;
  constexpr u64 kMostWorkingValues = 256;
  // A model with more spends its time in loops over data, where two registers share each number that is loaded.
  constexpr double kCheapOperations = 2000;
  // Several registers take up to twice as long to compile, which a shorter run would not repay.
  constexpr double kLeastSteps = 1 << 23;
  constexpr double kLeastOperations = 0x1p33;

  const Footprint& footprint = kernel.footprint();
  const bool is_small = footprint.vector_size <= kMostVectorSize && footprint.working_values <= kMostWorkingValues;
  const double all_steps = static_cast<double>(chains) * static_cast<double>(steps);
  const bool has_jumps = kernel.sums.has("jumps");  // Then one step may be any amount of work.
  const bool is_long = has_jumps || all_steps >= kLeastSteps || all_steps * kernel.operations >= kLeastOperations;
  const bool fills_threads = chains >= kBlock * threads;
  if (!is_small || !is_long || !fills_threads) return 1;
  return std::min(kernel.operations <= kCheapOperations ? kMostInFlight : 2, kernel.cpu.most_in_flight);
}

std::string pack_reals(const std::vector<double>& values, Precision precision) {
  if (precision == Precision::kF64) return std::string(bytes_in(values));
  return std::string(bytes_in(std::vector<float>(values.begin(), values.end())));
}

std::vector<double> unpack_reals(const std::string& bytes, Precision precision) {
  if (precision == Precision::kF64) return copy_as<double>(bytes);
  return {view_as<float>(bytes).begin(), view_as<float>(bytes).end()};
}

}  // namespace lockstep
