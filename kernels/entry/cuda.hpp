// The CUDA entry: a thread or a warp to each chain.
#pragma once

#include "kernels/entry/run.hpp"

namespace lockstep {

template <class Program>
LOCKSTEP_FN void run_on_gpu(const Arguments& arguments) {
  const u64 column = (static_cast<u64>(blockIdx.x) * kThreadsPerBlock + threadIdx.x) / kTeam;
  if (column < arguments.chains) run<Program>(arguments, static_cast<u32>(column), static_cast<u32>(column));
}

}  // namespace lockstep
