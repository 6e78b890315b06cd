// The kinetic energy, as a policy: the law of a whitened momentum, and how a force changes it. A sampler's `Config`
// names one of these as its `Kinetic`.
#pragma once

#include "kernels/samplers/transition.hpp"

namespace lockstep {

/// The usual |u|^2 / 2, under which a force adds to the momentum.
struct Newtonian {
  /// Whether a kick to one coordinate leaves the others alone.
  static constexpr bool kSeparable = true;

  /// Turns standard normals into a draw of the momentum.
  template <class Setup, int N>
  LOCKSTEP_FN static void normalise(const Setup& /*tuning*/, Vector<N>& /*momentum*/) {}

  /// Applies `force` for the time `size`, and adds to `absorbed` any energy that |u|^2 / 2 does not show. `early` is
  /// whether warm-up is in its early phase.
  template <class Setup, int N>
  LOCKSTEP_FN static void kick(const Setup& tuning, bool /*early*/, Real size, const Vector<N>& force,
                               Vector<N>& momentum, Real& /*absorbed*/) {
    tuning.metric.pull(size, force, momentum);
  }
};

/// Microcanonical dynamics, as in MAMS (Robnik, Cohn-Gordon and Seljak 2025): a force turns the momentum and never
/// changes its length. That length is the root of the dimension, so steps and durations mean what they do in HMC.
struct Isokinetic {
  static constexpr bool kSeparable = false;

  template <class Setup, int N>
  LOCKSTEP_FN static void normalise(const Setup& tuning, Vector<N>& momentum) {
    scale(sqrt(tuning.free_count() / dot(momentum, momentum)), momentum);
  }

  template <class Setup, int N>
  LOCKSTEP_FN static void kick(const Setup& tuning, bool early, Real size, const Vector<N>& force, Vector<N>& momentum,
                               Real& absorbed) {
    // At a fixed speed, a chain that starts far out would take too long to fall in.
    if (early) return Newtonian::kick(tuning, early, size, force, momentum, absorbed);
    Vector<N> whitened;
    fill(0, whitened);
    tuning.metric.pull(1, force, whitened);
    absorbed += turn(size, tuning.free_count(), whitened, momentum);
  }

 private:
  /// 1 - exp(-x), given that exponential. For small x the difference would lose its digits, so a series stands in.
  LOCKSTEP_FN static Real one_minus(Real x, Real exponential) {
    constexpr int kOrder = 7;
    constexpr double kSmall = 0.02;  // Up to here, that order gives every digit of a double.
    Real series = 1;
    for (int order = kOrder; order > 1; --order) series = 1 - x * (Scalar(1) / order) * series;
    return select(x < Real(kSmall), x * series, 1 - exponential);
  }

  /// Turns the momentum toward the whitened `force` for the time `size`, and returns the energy that this takes up.
  template <int N>
  LOCKSTEP_FN static Real turn(Real size, Scalar dim, const Vector<N>& force, Vector<N>& momentum) {
    const Real speed = sqrt(Real(dim));
    const Real strength = sqrt(dot(force, force));
    const Real to_speed = select(strength == 0, 0, speed / strength);
    // One plus the cosine between the two, in a form that keeps its digits when they are opposed.
    const Real alignment =
        sum<N>([&](Index i) LOCKSTEP_LAMBDA { return square(fma(to_speed, force[i], momentum[i])); }) / (2 * dim);
    const Real delta = size * speed * strength / (dim - 1);
    const Real kept = exp(-delta);
    const Real lost = one_minus(delta, kept);

    const Real pulled = lost * fma(alignment, lost, 2 * kept) * to_speed;
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { momentum[i] = fma(pulled, force[i], 2 * kept * momentum[i]); });
    scale(speed / sqrt(dot(momentum, momentum)), momentum);

    // These two add up to 1, and the logarithm is taken through the smaller.
    const Real fall = (1 - alignment / 2) * lost * (1 + kept);
    const Real rest = (alignment + (2 - alignment) * square(kept)) / 2;
    return (dim - 1) * (delta + select(fall < Real(0.5), log1p(-fall), log(rest)));
  }
};

}  // namespace lockstep
