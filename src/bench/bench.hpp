// `lockstep bench`. docs/performance.md gives the method.
#pragma once

#include "bench/limits.hpp"
#include "compile/nvrtc.hpp"
#include "lockstep/lockstep.hpp"

namespace lockstep {

struct BenchOptions {
  std::vector<std::string> workloads;  ///< All, if empty.
  std::vector<Count> chains;           ///< If empty, they depend on the back end.
  Precision precision = Precision::kF32;
  double seconds = 1;  ///< For each timed run.
  int repeats = 3;
  bool kernels = true;  ///< Whether to compile for GPUs and report what the kernels use.
};

/// Medians over the repeats. A step is one chain's, and for a lattice a sweep.
struct Timing {
  std::string workload;
  std::string backend;
  int threads = 1;
  Count chains = 0;
  Count steps = 0;
  double steps_per_second = kUnknown;
  double slowest = kUnknown;
  double fastest = kUnknown;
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
  int architecture;
  Count threads;  ///< For 4,096 chains.
  Cubin cubin;
};

struct Benchmark {
  std::string device;
  std::string cpu;
  Precision precision = Precision::kF32;
  Limits core;
  Limits gpu;
  std::vector<Timing> timings;
  std::vector<KernelUse> kernels;
  std::vector<std::string> notes;
};

Benchmark run_benchmark(const BenchOptions& options, const Execution& execution);
std::vector<KernelUse> kernel_uses(const std::string& workload, Job job);

std::string to_text(const Benchmark& benchmark);
std::string to_json(const Benchmark& benchmark);
/// summary.json, and report.html with its plots.
void write_results(const std::filesystem::path& folder, const Benchmark& benchmark);

}  // namespace lockstep
