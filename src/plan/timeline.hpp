// The times and lags that a job names, in steps.
#pragma once

#include "kernels/grid.hpp"
#include "lockstep/job.hpp"

namespace lockstep {

/// Whether the job is about how a process changes, and not about its equilibrium.
inline bool studies_transient(const Job& job) { return !job.times.empty() || !job.until.empty() || !job.msd.empty(); }

/// The steps of --times, from the run's first, in ascending order. It refuses a time that no step ends at.
std::vector<u64> snapshot_steps(const Job& job, double dt);
/// The same for --lags.
std::vector<u64> lag_steps(const Job& job, double dt);
/// Lags for a job that names none, as it would name them: 1, 2, 5, 10 and so on, up to a tenth of the steps.
std::string default_lags(u64 steps, double dt);

/// The time of a process after so many steps, without the rounding that would show in 3 times 0.1.
double time_after(u64 steps, double dt);

}  // namespace lockstep
