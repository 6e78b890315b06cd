#pragma once

#include "base/archive.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// Rewrites the entries of a checkpoint in format 1 as those of format 2.
void migrate_format1(Archive& archive, const Job& job, const Plan& plan);

}  // namespace lockstep
