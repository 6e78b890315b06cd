// What the command line and Python ask for with one job: a run, a sweep, or a comparison of samplers.
#pragma once

#include "job/job_options.hpp"
#include "lockstep/lockstep.hpp"

namespace lockstep {

struct Request {
  Job job;
  std::vector<std::string> samplers;  ///< Several are compared, in place of the job's.
  std::vector<std::string> sweeps;    ///< Each as NAME=VALUES.

  /// Whether the option may be given more than once.
  static bool may_repeat(const JobOption& option);
  void set(const JobOption& option, const std::string& text);
  /// A single run comes back as a sweep of one, with no name.
  Sweep perform(const Execution& execution) const;
};

/// The result of one run, as a sweep of one with no name.
Sweep as_sweep(Summary summary);

}  // namespace lockstep
