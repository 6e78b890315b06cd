// Brings a checkpoint of any earlier format up to today's. Beyond this folder, only the container in
// src/base/archive.cpp knows of another: format 1 gave its entries no descriptions.
//
// To change the format, raise `Archive::kFormat`, add a file here that rewrites the last format's entries, call it from
// `migrate_run`, and put checkpoints that the last release wrote in tests/data.
#pragma once

#include "base/archive.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// Gives it the conventions under which its run began. It comes first, since the plan depends on them.
void migrate_conventions(Archive& archive);
/// Rewrites all the rest. `plan` was made from the archive's own `job`.
void migrate_run(Archive& archive, const Job& job, const Plan& plan);

/// For the checkpoint of a whole sweep, which holds only its job and its values.
void migrate_sweep(Archive& archive);

}  // namespace lockstep
