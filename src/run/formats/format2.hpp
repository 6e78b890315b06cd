#pragma once

#include "base/archive.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// Rewrites the entries of a checkpoint in format 2 as those of format 3.
void migrate_format2(Archive& archive, const Plan& plan);

}  // namespace lockstep
