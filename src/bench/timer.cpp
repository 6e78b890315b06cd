#include "bench/timer.hpp"

#include <algorithm>

#include "base/embedded.hpp"
#include "base/limits.hpp"
#include "compile/host_compiler.hpp"
#include "job/job_text.hpp"
#include "report/format.hpp"
#include "run/run.hpp"
#include "stats/basic.hpp"

namespace lockstep {
namespace {

/// The steps of the long run, for each of the short one.
constexpr Count kLongToShort = 5;

template <class Item>
double median_of(const std::vector<Item>& items, double Item::*figure) {
  std::vector<double> values;
  values.reserve(items.size());
  for (const Item& item : items) values.push_back(item.*figure);
  values = finite_only(std::move(values));
  return quantile(values, 0.5);
}

}  // namespace

Timer::Timer(const BenchOptions& options, const Execution& execution)
    : options_(options),
      execution_(execution),
      baseline_(compile_for_host(std::string(embedded_file("bench/baseline.cpp").value_or("")), "",
                                 {"-O3", "-ffp-contract=fast"})) {}

Limits Timer::core_limits() const {
  std::vector<Limits> rounds(options_.repeats);
  for (Limits& round : rounds) round = core_.measure(options_.seconds / 1.5);
  return {median_of(rounds, &Limits::multiply_adds), median_of(rounds, &Limits::philox_words)};
}

Timer::Cost Timer::cost_of(Job job, Count steps, const Hardware& hardware) const {
  job.steps = steps;
  Run run(job, execution_, hardware);
  run.start();
  const double started = run.device_seconds();
  const Summary summary = run.finish();
  return {.steps = static_cast<double>(summary.run.chains * steps),
          .seconds = summary.seconds.sampling,
          .device_seconds = run.device_seconds() - started,
          .gradients = summary.gradients > 0 ? static_cast<double>(summary.gradients) : kUnknown,
          .ess_per_second = least_ess(summary) / summary.seconds.sampling};
}

Timer::Cost Timer::added_cost(const Job& job, Count short_steps, const Hardware& hardware) const {
  for (;;) {
    const Cost less = cost_of(job, short_steps, hardware);
    const Cost more = cost_of(job, kLongToShort * short_steps, hardware);
    if (more.seconds <= less.seconds) continue;  // Something else had the machine during the short run.
    return {.steps = more.steps - less.steps,
            .seconds = more.seconds - less.seconds,
            .device_seconds = more.device_seconds - less.device_seconds,
            .gradients = more.gradients - less.gradients,
            .ess_per_second = more.ess_per_second};
  }
}

/// The steps of a short run whose long one takes about the time that was asked for.
Count Timer::calibrate(const Job& job, const Hardware& hardware) const {
  const double wanted = options_.seconds / kLongToShort;
  double before = cost_of(job, 1, hardware).seconds;
  for (Count steps = 2;; steps *= 2) {
    const double now = cost_of(job, steps, hardware).seconds;
    const double last_half = now - before;
    if (last_half >= wanted / 2 || now >= options_.seconds) return steps;
    before = now;
  }
}

Timing Timer::time_once(const Workload& workload, const Job& job, Count short_steps, const Hardware& hardware,
                        const Limits& gpu) const {
  const Cost cost = added_cost(job, short_steps, hardware);
  const bool single = job.precision == Precision::kF32;
  Timing timing;
  timing.steps_per_second = cost.steps / cost.seconds;
  timing.gradients_per_second = cost.gradients / cost.seconds;
  timing.ess_per_second = cost.ess_per_second;
  if (workload.spins > 0) timing.flips_per_nanosecond = timing.steps_per_second * workload.spins / 1e9;
  timing.baseline_steps_per_second = rate_of(baseline_->find<Routine>(workload.baseline.c_str()), options_.seconds / 3);

  Limits most = gpu;
  if (hardware.gpu) {
    timing.kernel_steps_per_second = cost.steps / cost.device_seconds;
    timing.host_share = std::max(1 - cost.device_seconds / cost.seconds, 0.0);
  } else {
    timing.against_baseline = timing.steps_per_second / hardware.threads / timing.baseline_steps_per_second;
    const Limits core = core_.measure(options_.seconds / 3);
    most = {core.multiply_adds * hardware.threads / (single ? 1 : 2), core.philox_words * hardware.threads};
  }
  if (workload.multiply_adds > 0)
    timing.share_of_peak = timing.gradients_per_second * workload.multiply_adds / most.multiply_adds;
  const double words = workload.words + workload.uniforms * (single ? 1 : 2);
  timing.share_of_limit = std::fmax(timing.share_of_peak, timing.steps_per_second * words / most.philox_words);
  return timing;
}

Timing Timer::time(const Workload& workload, Job job, Hardware hardware, const Limits& gpu) const {
  job.warmup = 0;
  // Both runs take the kernel that a long one gets.
  const Count chains = job.chains.value_or(kDefaultChains);
  hardware.in_flight = choose_in_flight(make_plan(job).kernel, chains, limits::kSteps, hardware.threads);
  const Count short_steps = calibrate(job, hardware);
  std::vector<Timing> rounds(options_.repeats);
  for (Timing& round : rounds) round = time_once(workload, job, short_steps, hardware, gpu);

  job.steps = kLongToShort * short_steps;
  Timing timing{.workload = workload.name,
                .command = command_line(job),
                .backend = hardware.gpu ? "cuda" : "cpu",
                .precision = job.precision,
                .threads = hardware.threads,
                .chains = chains,
                .steps = kLongToShort * short_steps,
                .short_steps = short_steps};
  for (const auto figure :
       {&Timing::steps_per_second, &Timing::flips_per_nanosecond, &Timing::gradients_per_second,
        &Timing::ess_per_second, &Timing::baseline_steps_per_second, &Timing::against_baseline, &Timing::share_of_peak,
        &Timing::kernel_steps_per_second, &Timing::share_of_limit, &Timing::host_share})
    timing.*figure = median_of(rounds, figure);
  const auto [slowest, fastest] = std::ranges::minmax(rounds, {}, &Timing::steps_per_second);
  timing.slowest = slowest.steps_per_second;
  timing.fastest = fastest.steps_per_second;
  return timing;
}

}  // namespace lockstep
