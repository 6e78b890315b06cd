// Times one workload at one size, for `lockstep bench`.
#pragma once

#include "bench/bench.hpp"
#include "bench/workloads.hpp"

namespace lockstep {

/// Every run pays once for its start and its summary, and its first steps are recorded more closely than the rest. So
/// a speed is what a long run adds to one that is a fifth as long. Each such pair is followed by plain C++ and by the
/// core's limits, so that a machine's changing speed cancels in the ratios.
class Timer {
 public:
  /// Both must outlive it.
  Timer(const BenchOptions& options, const Execution& execution);

  /// Of one core, as medians.
  Limits core_limits() const;
  /// `job` is the workload's, with its precision and its chains. `gpu` has the limits of the hardware, if that is one.
  Timing time(const Workload& workload, Job job, Hardware hardware, const Limits& gpu) const;

 private:
  /// What a run took, or one run more than another.
  struct Cost {
    double steps;  ///< Of all chains.
    double seconds;
    double device_seconds;
    double gradients;
    double ess_per_second;  ///< Of the whole of the longer run.
  };

  Cost cost_of(Job job, Count steps, const Hardware& hardware) const;
  Cost added_cost(const Job& job, Count short_steps, const Hardware& hardware) const;
  Count calibrate(const Job& job, const Hardware& hardware) const;
  Timing time_once(const Workload& workload, const Job& job, Count short_steps, const Hardware& hardware,
                   const Limits& gpu) const;

  const BenchOptions& options_;
  const Execution& execution_;
  CoreLimits core_;
  std::unique_ptr<SharedLibrary> baseline_;
};

}  // namespace lockstep
