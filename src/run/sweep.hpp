#pragma once

#include "lockstep/job.hpp"

namespace lockstep {

/// `job` with a setting or a sampler key given `value`, or with `value` as its sampler if `name` is "sampler".
Job vary(Job job, const std::string& name, const std::string& value);

}  // namespace lockstep
