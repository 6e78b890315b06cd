#pragma once

#include "base/archive.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// Rewrites the entries of a format 1 checkpoint as today's. Its job needs no change, and `plan` was made from that.
void migrate_format1(Archive& archive, const Plan& plan, u64 chains);

}  // namespace lockstep
