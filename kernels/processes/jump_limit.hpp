// The limit on jumps, which the host also needs for its messages.
#pragma once

#include "kernels/grid.hpp"

namespace lockstep {

/// A process that takes so many jumps within one step is taken to explode. In f32, more waits than a million would
/// each be rounded by over a thousandth of their length.
LOCKSTEP_BOTH constexpr u32 most_jumps_of_step(bool single_precision) {
  return single_precision ? 1'000'000 : 10'000'000;
}

}  // namespace lockstep
