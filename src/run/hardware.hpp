#pragma once

#include "backend/ensemble.hpp"
#include "lockstep/lockstep.hpp"

namespace lockstep {

/// Under MPI, the ranks on a machine share out its cores and GPUs.
Hardware choose_hardware(const Execution& execution);
std::string describe(const Hardware& hardware);

}  // namespace lockstep
