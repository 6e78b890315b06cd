// A chain's coordinates, and the whole-vector operations that samplers are written in.
// Each thread of a team holds a run of the coordinates; a team of one holds them all.
#pragma once

#include "kernels/lanes/team.hpp"

namespace lockstep {

/// A coordinate: `id` is its place in the whole vector, `slot` its place in this thread's part.
struct Index {
  int slot;
  int id;
};

template <int N>
struct Vector {
  static constexpr int kSlots = (N + kTeam - 1) / kTeam;
  Real slots[kSlots];

  LOCKSTEP_FN Real& operator[](Index i) { return slots[i.slot]; }
  LOCKSTEP_FN const Real& operator[](Index i) const { return slots[i.slot]; }
};

/// Calls `body` on each coordinate that this thread holds. `body` must not call on the team.
template <int N, class Body>
LOCKSTEP_FN void for_each(Body body) {
  constexpr int kSlots = Vector<N>::kSlots;
  const int first = team_rank() * kSlots;
  if constexpr (kSlots <= (kCuda ? 32 : 4)) {
    LOCKSTEP_UNROLL
    for (int slot = 0; slot < kSlots; ++slot)
      if (first + slot < N) body(Index{slot, first + slot});
  } else {
    LOCKSTEP_ROLLED
    for (int slot = 0; slot < kSlots; ++slot)
      if (first + slot < N) body(Index{slot, first + slot});
  }
}

template <int N, class Term>
LOCKSTEP_FN Real sum(Term term) {
  Real total = -0.0;  // Unlike +0, this changes nothing that it is added to, so the first addition is free.
  for_each<N>([&](Index i) LOCKSTEP_LAMBDA { total += term(i); });
  return team_sum(total);
}

template <int N>
LOCKSTEP_FN Real dot(const Vector<N>& a, const Vector<N>& b) {
  return sum<N>([&](Index i) LOCKSTEP_LAMBDA { return a[i] * b[i]; });
}

/// y += a x
template <int N>
LOCKSTEP_FN void axpy(Real a, const Vector<N>& x, Vector<N>& y) {
  for_each<N>([&](Index i) LOCKSTEP_LAMBDA { y[i] = fma(a, x[i], y[i]); });
}

template <int N>
LOCKSTEP_FN void scale(Real a, Vector<N>& x) {
  for_each<N>([&](Index i) LOCKSTEP_LAMBDA { x[i] *= a; });
}

template <int N>
LOCKSTEP_FN void fill(Real a, Vector<N>& x) {
  for_each<N>([&](Index i) LOCKSTEP_LAMBDA { x[i] = a; });
}

template <int N>
LOCKSTEP_FN void assign_where(Mask mask, const Vector<N>& from, Vector<N>& to) {
  for_each<N>([&](Index i) LOCKSTEP_LAMBDA { to[i] = select(mask, from[i], to[i]); });
}

/// Coordinate `id`, which may differ from chain to chain.
template <int N>
LOCKSTEP_FN Real coordinate(const Vector<N>& x, Int id) {
  return sum<N>([&](Index i) LOCKSTEP_LAMBDA { return select(Int(i.id) == id, x[i], 0); });
}

template <int N>
LOCKSTEP_FN void set_coordinate(Vector<N>& x, Int id, Real value) {
  for_each<N>([&](Index i) LOCKSTEP_LAMBDA { x[i] = select(Int(i.id) == id, value, x[i]); });
}

/// All N coordinates, readable by every thread until the next `whole` of the same size.
template <int N>
LOCKSTEP_FN const Real* whole(const Vector<N>& x) {
#if LOCKSTEP_TEAM > 1
  Real* shared = team_memory<Real, N>();
  team_sync();
  for_each<N>([&](Index i) { shared[i.id] = x[i]; });
  team_sync();
  return shared;
#else
  return x.slots;
#endif
}

/// Lets each thread fill an array of N partial results, and leaves the team's totals in `total`.
template <int N, class Fill>
LOCKSTEP_FN void sum_over_team(Vector<N>& total, Fill fill_parts) {
#if LOCKSTEP_TEAM > 1
  Real parts[N];
  fill_parts(parts);
  constexpr int kSlots = Vector<N>::kSlots;
  const auto hand_to = [&](int owner) {
    for (int slot = 0; slot < kSlots && owner * kSlots + slot < N; ++slot) {
      const Real all = team_sum(parts[owner * kSlots + slot]);
      if (owner == team_rank()) total.slots[slot] = all;
    }
  };
  if constexpr (kSlots == 1) {  // Only so few parts stay in registers, which a rolled loop could not index.
    LOCKSTEP_UNROLL
    for (int owner = 0; owner < N; ++owner) hand_to(owner);
  } else {
    LOCKSTEP_ROLLED
    for (int owner = 0; owner < kTeam; ++owner) hand_to(owner);
  }
#else
  fill_parts(total.slots);
#endif
}

}  // namespace lockstep
