#pragma once

#include "lockstep/job.hpp"

namespace lockstep {

/// `job` with a setting or a sampler key given `value`, or with `value` as its sampler if `name` is "sampler".
Job vary(Job job, const std::string& name, const std::string& value);

/// The values of "a,b,c" or of "from:to:count".
std::vector<std::string> sweep_values(const std::string& text);

}  // namespace lockstep
