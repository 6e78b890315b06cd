// The jobs of a sweep.
#pragma once

#include "base/archive.hpp"
#include "lockstep/summary.hpp"

namespace lockstep {

/// `job` with a setting or a sampler key given `value`, or with `value` as its sampler if `name` is "sampler".
Job vary(Job job, const std::string& name, const std::string& value);

/// A job, and the values that some of its settings take in turn.
struct SweptJobs {
  Job job;
  std::vector<SweepAxis> axes;

  /// It refuses axes that are empty or repeated, and too many points.
  std::size_t points() const;
  Job point(std::size_t index) const;
  bool varies(const std::string& name) const;
  /// With no summaries yet.
  Sweep blank_result() const;
  void serialize(Archive& archive);
  static bool are_in(const Archive& archive);
};

}  // namespace lockstep
