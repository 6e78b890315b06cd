// What lattices share: their starts, a place for their spins, and the observables of the Ising model.
#pragma once

#include "kernels/entry/context.hpp"
#include "kernels/processes/lattice_start.hpp"

namespace lockstep {

/// Where a chain's start is of that kind.
LOCKSTEP_FN Mask starts_as(LatticeStart kind, const int* starts, const Stream& stream) {
  const Word first = static_cast<u32>(starts[1]);
  const Int control = choose(((stream.chain ^ first) & 1) == 0, Int(starts[2]), Int(starts[3]));
  return choose(stream.chain < first, Int(starts[0]), control) == static_cast<int>(kind);
}

/// Channels: energy, magnetization and its square, per site. The counts are of the whole lattice: its bonds between
/// unlike spins, and its spins that are down.
LOCKSTEP_FN void observe_ising(int sites, int dims, Scalar field, Int unlike, Int down, const Rows& out) {
  const Real magnetization = to_real(sites - 2 * down) / sites;
  out.put(0, to_real(2 * unlike - sites * dims) / sites - field * magnetization);
  out.put(1, abs(magnetization));
  out.put(2, square(magnetization));
}

/// The N values that hold a chain's spins, where its whole team can reach them. A team also has `Spare` bytes of the
/// workspace.
template <class T, int N, u64 Spare = 0>
class Sheet {
 public:
  LOCKSTEP_FN explicit Sheet([[maybe_unused]] const Context& context) {
#if LOCKSTEP_TEAM > 1
    if constexpr (sizeof(T) * N <= kSharedSheetBytes) {
      values_ = team_memory<T, N>();
    } else {
      values_ = reinterpret_cast<T*>(spare(context) + Spare);
    }
#endif
  }

  LOCKSTEP_FN static u8* spare(const Context& context) {
    return context.workspace + context.column * sheet_bytes(N * sizeof(T), Spare);
  }

  LOCKSTEP_FN T& operator[](long long index) { return values_[index]; }
  LOCKSTEP_FN const T& operator[](long long index) const { return values_[index]; }

 private:
#if LOCKSTEP_TEAM > 1
  T* values_;
#else
  T values_[N];
#endif
};

}  // namespace lockstep
