#pragma once

#include "base/archive.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// Formats 1 to 3 did not store their conventions by name.
void add_conventions_of_format3(Archive& archive);
/// Rewrites the other entries of a checkpoint in format 3 as those of format 4.
void migrate_format3(Archive& archive, const Plan& plan);

}  // namespace lockstep
