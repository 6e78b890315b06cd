// The kick of microcanonical dynamics, in which a force turns the momentum and never changes its length (Robnik,
// Cohn-Gordon and Seljak 2025). That length is the root of the dimension, so steps and durations mean what they do in
// HMC.
#pragma once

#include "kernels/samplers/transition.hpp"

namespace lockstep {

/// Applies the whitened `force` for the time `size`, and returns the energy that this takes up.
template <int N>
LOCKSTEP_FN Real isokinetic_kick(Real size, Scalar dim, const Vector<N>& force, Vector<N>& momentum) {
  const Real speed = sqrt(Real(dim));
  const Real strength = sqrt(dot(force, force));
  const Real along = select(strength == 0, 0, speed / strength);
  // One plus the cosine between the two, in a form that keeps its digits when they are opposed.
  const Real alignment =
      sum<N>([&](Index i) LOCKSTEP_LAMBDA { return square(fma(along, force[i], momentum[i])); }) / (2 * dim);
  const Real delta = size * speed * strength / (dim - 1);
  Real series = 1;
  for (int order = 7; order > 1; --order) series = 1 - delta * (Scalar(1) / order) * series;
  const Real kept = exp(-delta);
  const Real lost = select(delta < Real(0.02), delta * series, 1 - kept);

  const Real pulled = lost * fma(alignment, lost, 2 * kept) * along;
  for_each<N>([&](Index i) LOCKSTEP_LAMBDA { momentum[i] = fma(pulled, force[i], 2 * kept * momentum[i]); });
  scale(speed / sqrt(dot(momentum, momentum)), momentum);
  const Real fall = (1 - alignment / 2) * lost * (1 + kept);
  const Real rest = (alignment + (2 - alignment) * square(kept)) / 2;
  return (dim - 1) * (delta + select(fall < Real(0.5), log1p(-fall), log(rest)));
}

}  // namespace lockstep
