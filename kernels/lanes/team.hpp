// The threads that share one chain. A team of one makes all of this free.
#pragma once

#include "kernels/lanes/lanes.hpp"

namespace lockstep {

#if LOCKSTEP_TEAM > 1

constexpr u32 kWholeWarp = 0xffffffff;

LOCKSTEP_FN int team_rank() { return static_cast<int>(threadIdx.x % kTeam); }
LOCKSTEP_FN void team_sync() { __syncwarp(kWholeWarp); }

/// A butterfly, so that every thread ends with the same bits and takes the same branches.
template <class T>
LOCKSTEP_FN T team_sum(T part) {
  LOCKSTEP_UNROLL
  for (int distance = kTeam / 2; distance > 0; distance /= 2) part += __shfl_xor_sync(kWholeWarp, part, distance);
  return part;
}

/// This team's slice of the block's shared memory. All callers with the same T and N get the same slice.
template <class T, int N>
LOCKSTEP_FN T* team_memory() {
  __shared__ T slices[kThreadsPerBlock / kTeam][N];
  return slices[threadIdx.x / kTeam];
}

#else

LOCKSTEP_FN int team_rank() { return 0; }
LOCKSTEP_FN void team_sync() {}
template <class T>
LOCKSTEP_FN T team_sum(T part) {
  return part;
}

#endif

}  // namespace lockstep
