// `lockstep bench`. docs/performance.md gives the method.
#pragma once

#include "bench/limits.hpp"
#include "compile/nvrtc.hpp"
#include "lockstep/lockstep.hpp"

namespace lockstep {

struct BenchOptions {
  std::vector<std::string> workloads;  ///< All, if empty.
  std::vector<Count> chains;           ///< If empty, they depend on the back end.
  std::optional<Precision> precision;  ///< If empty, the default precision of runs and then f32.
  double seconds = 1;                  ///< For each long run.
  int repeats = 3;
  bool kernels = true;  ///< Whether to compile for GPUs and report what the kernels use.
};

/// Medians over the repeats, of what a long run adds to a short one. A step is one chain's, and for a lattice a sweep.
struct Timing {
  std::string workload;
  std::string command;  ///< Of the long run.
  std::string backend;
  Precision precision = Precision::kF64;
  int threads = 1;
  Count chains = 0;
  Count steps = 0;
  Count short_steps = 0;
  double steps_per_second = kUnknown;
  double slowest = kUnknown;
  double fastest = kUnknown;
  double flips_per_nanosecond = kUnknown;  ///< Of spins that are offered a flip.
  double gradients_per_second = kUnknown;
  double ess_per_second = kUnknown;
  double baseline_steps_per_second = kUnknown;
  double against_baseline = kUnknown;  ///< For each thread, on the CPU.
  double share_of_peak = kUnknown;
  double kernel_steps_per_second = kUnknown;  ///< On a GPU, by CUDA events.
  double share_of_limit = kUnknown;           ///< Of the multiply-adds or the random words, whichever is nearer.
  double host_share = kUnknown;               ///< Of the time, on a GPU: that in which no kernel ran.
};

struct KernelUse {
  std::string workload;
  Precision precision;
  int architecture;
  Count threads;  ///< For 4,096 chains.
  Cubin cubin;
};

struct Benchmark {
  std::string date;
  std::string command;
  std::string compiler;  ///< Of the CPU's kernels and of the plain C++.
  std::string device;
  std::string cpu;
  std::vector<Precision> precisions;
  Limits core{};
  Limits gpu{};  ///< In the first precision.
  std::vector<Timing> timings{};
  std::vector<KernelUse> kernels{};
  std::vector<std::string> notes{};
};

Benchmark run_benchmark(const BenchOptions& options, const Execution& execution);
std::vector<KernelUse> kernel_uses(const std::string& workload, Job job);

std::string to_text(const Benchmark& benchmark);
std::string to_json(const Benchmark& benchmark);
/// summary.json, and report.html with its plots.
void write_results(const std::filesystem::path& folder, const Benchmark& benchmark);

}  // namespace lockstep
