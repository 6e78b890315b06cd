#include "bench/bench.hpp"

#include <algorithm>

#include "base/embedded.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "bench/workloads.hpp"
#include "compile/host_compiler.hpp"
#include "report/format.hpp"
#include "run/hardware.hpp"
#include "run/run.hpp"
#include "stats/basic.hpp"

namespace lockstep {
namespace {

double median(std::vector<double> values) {
  values = finite_only(std::move(values));
  return quantile(values, 0.5);
}

class Bench {
 public:
  Bench(const BenchOptions& options, const Execution& execution) : options_(options), execution_(execution) {
    baseline_ = compile_for_host(std::string(embedded_file("bench/baseline.cpp").value_or("")), "",
                                 {"-O3", "-ffp-contract=fast"});
  }

  Limits core_limits() const {
    std::vector<double> multiply_adds, words;
    for (int repeat = 0; repeat < options_.repeats; ++repeat) {
      const Limits limits = core_.measure(options_.seconds / 1.5);
      multiply_adds.push_back(limits.multiply_adds);
      words.push_back(limits.philox_words);
    }
    return {median(multiply_adds), median(words)};
  }

  /// Each run of the kernel is followed by one of the baseline, so that a machine's changing speed cancels in the
  /// ratio.
  Timing time(const Workload& workload, Count chains, const Hardware& hardware, const Limits& gpu) const {
    Job job = workload.job;
    job.precision = options_.precision;
    job.chains = chains;
    job.warmup = 0;
    job.steps = calibrate(job, hardware);
    const auto work = static_cast<double>(chains * job.steps.value_or(0));
    const double cores = hardware.gpu ? kUnknown : hardware.threads;
    std::vector<double> rates, gradients, ess, baselines, ratios, shares, kernels, limits, hosts;
    for (int repeat = 0; repeat < options_.repeats; ++repeat) {
      Run run(job, execution_, hardware);
      run.start();
      const double started = run.device_seconds();
      const Summary summary = run.finish();
      const double seconds = summary.seconds.sampling;
      rates.push_back(work / seconds);
      kernels.push_back(work / (run.device_seconds() - started));
      gradients.push_back(summary.gradients > 0 ? static_cast<double>(summary.gradients) / seconds : kUnknown);
      ess.push_back(least_ess(summary) / seconds);
      baselines.push_back(rate_of(baseline_->find<Routine>(workload.baseline.c_str()), options_.seconds / 3));
      ratios.push_back(rates.back() / cores / baselines.back());
      hosts.push_back(std::max(1 - rates.back() / kernels.back(), 0.0));
      Limits most = hardware.gpu ? gpu : core_.measure(options_.seconds / 3);
      if (!hardware.gpu)
        most = {most.multiply_adds * cores / (options_.precision == Precision::kF32 ? 1 : 2),
                most.philox_words * cores};
      shares.push_back(workload.multiply_adds > 0 ? gradients.back() * workload.multiply_adds / most.multiply_adds
                                                  : kUnknown);
      limits.push_back(std::fmax(shares.back(), rates.back() * workload.words / most.philox_words));
    }
    return {workload.name,
            hardware.gpu ? "cuda" : "cpu",
            hardware.threads,
            chains,
            job.steps.value_or(0),
            median(rates),
            *std::min_element(rates.begin(), rates.end()),
            *std::max_element(rates.begin(), rates.end()),
            median(gradients),
            median(ess),
            median(baselines),
            median(ratios),
            median(shares),
            median(kernels),
            median(limits),
            median(hosts)};
  }

 private:
  /// Steps that take about the time asked for.
  Count calibrate(Job job, const Hardware& hardware) const {
    for (Count steps = 1;; steps *= 4) {
      job.steps = steps;
      const double seconds = run_on(hardware, job, execution_).seconds.sampling;
      if (seconds >= options_.seconds / 4)
        return std::max<Count>(static_cast<Count>(static_cast<double>(steps) * options_.seconds / seconds), 1);
    }
  }

  const BenchOptions& options_;
  const Execution& execution_;
  CoreLimits core_;
  std::unique_ptr<SharedLibrary> baseline_;
};

std::vector<const Workload*> choose_workloads(const std::vector<std::string>& wanted) {
  std::vector<const Workload*> chosen;
  std::vector<std::string> names;
  for (const Workload& workload : workloads()) {
    names.push_back(workload.name);
    if (wanted.empty() || std::find(wanted.begin(), wanted.end(), workload.name) != wanted.end())
      chosen.push_back(&workload);
  }
  for (const std::string& name : wanted)
    if (std::find(names.begin(), names.end(), name) == names.end())
      refuse("unknown workload {}. There are {}.", quote(name), list_some(names, 10));
  return chosen;
}

}  // namespace

std::vector<KernelUse> kernel_uses(const std::string& workload, Job job) {
  constexpr Count kChains = 4096;
  const Kernel kernel = make_plan(job).kernel;
  const int team = choose_team(kernel, kChains);
  std::vector<KernelUse> uses;
  for (const int architecture : {80, 90})
    uses.push_back({workload, architecture, kChains * team, compile_for_gpu(cuda_source(kernel, team), architecture)});
  return uses;
}

Benchmark run_benchmark(const BenchOptions& options, const Execution& execution) {
  const std::vector<const Workload*> chosen = choose_workloads(options.workloads);
  if (!(options.seconds > 0 && options.seconds <= 3600) || options.repeats < 1)
    refuse("{} must be above 0 and at most 3600, and {} at least 1.", option::kSeconds, option::kRepeats);
  Hardware hardware = choose_hardware(execution);
  hardware.needs_gpu = true;  // A row must not move to another device.
  hardware.spare_gpus.clear();
  std::vector<Count> counts = options.chains;
  if (counts.empty())
    counts = hardware.gpu ? std::vector<Count>{1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18, 1 << 20}
                          : std::vector<Count>{1 << 10, 1 << 14};
  Execution quiet = execution;
  quiet.progress = nullptr;
  const Bench bench(options, quiet);
  Benchmark result{describe(hardware),
                   cpu_description(),
                   options.precision,
                   bench.core_limits(),
                   hardware.gpu ? measure_gpu_limits(hardware, options.precision, options.seconds) : Limits{},
                   {},
                   {},
                   std::exchange(hardware.passed_over, {})};
  const Stopwatch watch;
  for (std::size_t done = 0; done < chosen.size(); ++done) {
    const Workload& workload = *chosen[done];
    if (execution.progress && done > 0)
      execution.progress({workload.name, done, chosen.size(),
                          watch.seconds() * static_cast<double>(chosen.size() - done) / static_cast<double>(done)});
    try {
      for (const Count chains : counts) result.timings.push_back(bench.time(workload, chains, hardware, result.gpu));
      if (hardware.gpu) result.timings.push_back(bench.time(workload, 1 << 12, {nullptr, hardware.threads}, {}));
    } catch (const InputError& error) {
      if (!options.chains.empty()) throw;
      result.notes.push_back(fmt::format("{} stops short: {}", workload.name, error.what()));
    }
    if (!options.kernels || !built_with_cuda()) continue;
    Job job = workload.job;
    job.precision = options.precision;
    try {
      for (KernelUse& use : kernel_uses(workload.name, job)) result.kernels.push_back(std::move(use));
    } catch (const InputError& error) {
      if (done == 0) result.notes.push_back(fmt::format("no CUDA kernels are reported: {}", error.what()));
    }
  }
  return result;
}

}  // namespace lockstep
