// What lattices share: their starts, a place for their spins, and the observables of the Ising model.
#pragma once

#include "kernels/entry/context.hpp"
#include "kernels/processes/lattice_start.hpp"

namespace lockstep {

/// Which start each chain takes. `Tables` has the `start` of the measured chains, and the `start_of_even_controls` and
/// `start_of_odd_controls`.
template <class Tables>
class LatticeStarts {
 public:
  LOCKSTEP_FN explicit LatticeStarts(const Context& context)
      : data_(context.data), first_control_(context.arguments->controls.first) {}

  /// The chains whose start is of that kind.
  LOCKSTEP_FN Mask are(LatticeStart kind, const Stream& stream) const {
    const Word first_control = first_control_;
    const Mask is_even = ((stream.chain ^ first_control) & 1) == 0;
    const Int of_control =
        choose(is_even, Int(Tables::start_of_even_controls(data_)), Int(Tables::start_of_odd_controls(data_)));
    return choose(stream.chain < first_control, Int(Tables::start(data_)), of_control) == static_cast<int>(kind);
  }

 private:
  Data data_;
  u32 first_control_;
};

/// The table of the rule by which spins change, at the temperature of this chain's rung.
template <class Tables>
LOCKSTEP_FN const int* rule_table(const Context& context) {
  return Tables::rules(context.data) + context.rung * kRuleInts;
}

/// Channels: the energy, the size of the magnetization and its square, per site, and if it is `WithSign` the
/// magnetization itself. The counts are of the whole lattice: its bonds between unlike spins, and its spins that are
/// down.
template <bool WithSign>
LOCKSTEP_FN void observe_ising(int sites, int dims, Scalar field, Int unlike, Int down, const Rows& out) {
  const Real magnetization = to_real(sites - 2 * down) / sites;
  out.put(0, to_real(2 * unlike - sites * dims) / sites - field * magnetization);
  out.put(1, abs(magnetization));
  out.put(2, square(magnetization));
  if constexpr (WithSign) out.put(3, magnetization);
}

/// From so many `pairs` of spins, of which some are `unlike`. It is 0 for independent spins, and for two states it is
/// their mean product.
LOCKSTEP_FN Real correlation_of(int states, int pairs, Real unlike) {
  return 1 - unlike / pairs * states / (states - 1);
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
