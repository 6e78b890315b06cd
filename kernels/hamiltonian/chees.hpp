// The chains' side of ChEES (Hoffman, Radul and Sountsov 2021), which tunes how long a trajectory lasts. The host's
// side is src/adapt/duration.cpp.
#pragma once

#include "kernels/hamiltonian/dynamics.hpp"

namespace lockstep {

/// The share of the tuned duration that this transition takes. It is the digits of the step's number in base 2,
/// mirrored about the point, which cover (0, 1) evenly.
LOCKSTEP_FN Scalar share_of_duration(const Transition& transition) {
  Scalar share = 0;
  Scalar digit = 0.5;
  for (u64 number = transition.stream.step + 1; number != 0; number >>= 1, digit /= 2)
    share += static_cast<Scalar>(number & 1) * digit;
  return share;
}

/// Every chain takes the same number, so none waits for another.
template <class Model, class Config>
LOCKSTEP_FN int chees_leapfrogs(const Tuning<Model, Config>& tuning, const Transition& transition) {
  const Scalar steps = share_of_duration(transition) * tuning.duration() / tuning.step();
  return steps < kMaxLeapfrogs ? static_cast<int>(steps) + 1 : kMaxLeapfrogs;
}

/// This chain's term of the criterion's gradient. The metric's centre stands for the mean of both starts and proposals.
template <class Model, class Config>
LOCKSTEP_FN Real chees_term(const Tuning<Model, Config>& tuning, const Transition& transition, const Point<Model>& from,
                            const PhasePoint<Model>& to) {
  Coordinates<Model> z;
  tuning.metric.whiten(from.x, z);
  const Real squared_distance_before = dot(z, z);
  tuning.metric.whiten(to.x, z);
  return share_of_duration(transition) * (dot(z, z) - squared_distance_before) * dot(z, to.momentum);
}

}  // namespace lockstep
