#pragma once

#include "backend/ensemble.hpp"
#include "lockstep/lockstep.hpp"

namespace lockstep {

/// Under MPI, the ranks on a machine share out its cores and GPUs.
Hardware choose_hardware(const Execution& execution);
/// Calls `set_up`, which must not talk to other ranks. While that finds the GPU unusable, `hardware` moves on to the
/// next GPU or the CPU, with a note of why, and it is called again.
void set_up_on_what_works(Hardware& hardware, const std::function<void()>& set_up);
/// Says why GPUs were passed over, and whether another precision would be much faster.
void note_hardware(const Hardware& hardware, Precision precision, std::vector<std::string>& notes);
std::string describe(const Hardware& hardware);

}  // namespace lockstep
