#pragma once

#include "lockstep/summary.hpp"

namespace lockstep {

/// What a user reads when a run ends. Warnings and notes are not part of it, since they go to standard error.
std::string to_text(const Summary& summary);
std::string to_text(const Sweep& sweep);

}  // namespace lockstep
