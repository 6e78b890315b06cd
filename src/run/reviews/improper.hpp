// Whether a density has no finite integral.
#pragma once

#include "backend/ensemble.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// Where most chains have run far out in some coordinate, it looks at the density further out still. The chains are
/// left as they were. Every rank calls it.
void warn_if_improper(const Plan& plan, Ensemble& ensemble, Warnings& warnings);

}  // namespace lockstep
