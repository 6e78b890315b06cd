// The leapfrog where coordinates are independent. Each makes its whole trajectory in registers, several at a time to
// hide latency.
//
// It works with v = h u, the distance that a step of size h covers: x += v, and then v += h^2 force(x). That takes a
// multiplication less than the usual form. A linear force takes just one multiply-add.
#pragma once

#include "kernels/targets/model.hpp"

namespace lockstep {

/// A partial derivative that is slope (x - centre) + constant.
struct LinearForce {
  Real slope;
  Real centre;
  Real constant;

  /// The form with no constant is the quickest. But where the slope is slight, the centre lies far beyond `x` and its
  /// `stride`, and taking it from x would round their digits away. Then the centre is left at 0.
  template <HasLinearForce Model>
  LOCKSTEP_FN static LinearForce near(const Model& model, int id, Real x, Real stride) {
    // Far enough out that the centre costs the slope no digits, and near enough that no sound model overflows. Any
    // error could only lower the acceptance, since the leapfrog is reversible under any force.
    constexpr Scalar kFar = kSingle ? 0x1p30 : 0x1p250;
    // At most 10 of a float's 24 bits are lost, or 20 of a double's 53.
    constexpr Scalar kMostMagnified = kSingle ? 0x1p10 : 0x1p20;
    const Real slope = (model.partial(id, kFar) - model.partial(id, -kFar)) * (Scalar(0.5) / kFar);
    const Real at_zero = model.partial(id, 0);
    const Real centre = -at_zero / slope;
    const Mask close = abs(centre) <= kMostMagnified * (abs(x) + abs(stride));
    return {slope, select(close, centre, 0), select(close, 0, at_zero)};
  }
};

/// Takes `Count` of this thread's coordinates, from the slot `first`, through `steps` drifts and kicks.
template <int Count, Separable Model>
LOCKSTEP_FN void leap_together(const Model& model, const auto& metric, Real size, int steps, int first,
                               Coordinates<Model>& position, Coordinates<Model>& momentum) {
  // The square of a shorter step would be flushed to zero. Such a coordinate stays where it is.
  constexpr Scalar kShortest = kSingle ? 0x1p-62 : 0x1p-510;
  int ids[Count];
  Real strides[Count];
  Real kicks[Count];
  Real centres[Count];
  Real constant_kicks[Count];
  Mask has_constant = !everywhere();
  Real x[Count];
  Real v[Count];
  LOCKSTEP_UNROLL
  for (int k = 0; k < Count; ++k) {
    ids[k] = id_of(first + k) < Model::kDim ? id_of(first + k) : Model::kDim - 1;
    const Real stride = size * metric.scale(ids[k]);
    strides[k] = select(abs(stride) < kShortest, 0, stride);
    kicks[k] = square(strides[k]);
    x[k] = position.slots[first + k];
    v[k] = strides[k] * momentum.slots[first + k];
    if constexpr (HasLinearForce<Model>) {
      const LinearForce force = LinearForce::near(model, ids[k], x[k], strides[k]);
      constant_kicks[k] = kicks[k] * force.constant;
      has_constant = has_constant || constant_kicks[k] != 0;
      kicks[k] *= force.slope;
      centres[k] = force.centre;
      x[k] -= force.centre;
    }
  }
  const auto drift_and_kick = [&]() LOCKSTEP_LAMBDA {
    if constexpr (HasLinearForce<Model>) keep_in_memory(kicks);
    LOCKSTEP_UNROLL
    for (int k = 0; k < Count; ++k) x[k] += v[k];
    LOCKSTEP_UNROLL
    for (int k = 0; k < Count; ++k)
      v[k] = fma(kicks[k], HasLinearForce<Model> ? x[k] : model.partial(ids[k], x[k]), v[k]);
  };
  if (HasLinearForce<Model> && any(has_constant)) {
    for (int done = 0; done < steps; ++done) {
      drift_and_kick();
      LOCKSTEP_UNROLL
      for (int k = 0; k < Count; ++k) v[k] += constant_kicks[k];
    }
  } else {
    for (int done = 0; done < steps; ++done) drift_and_kick();
  }
  LOCKSTEP_UNROLL
  for (int k = 0; k < Count; ++k) {
    if constexpr (HasLinearForce<Model>) x[k] += centres[k];
    const Mask still = strides[k] == 0;
    position.slots[first + k] = select(still, position.slots[first + k], x[k]);
    momentum.slots[first + k] = select(still, momentum.slots[first + k], v[k] / strides[k]);
  }
}

/// `steps` drifts and kicks of one `size`, under a metric that is at most diagonal.
template <Separable Model>
LOCKSTEP_FN void leap_separately(const Model& model, const auto& metric, Real size, int steps,
                                 Coordinates<Model>& position, Coordinates<Model>& momentum) {
  constexpr int kSlots = Coordinates<Model>::kSlots;
  // Ten leave no latency to hide. Each takes two registers, and a step under a linear force is too short to spill them.
  constexpr int kFitting = HasLinearForce<Model> && kRegisters == 16 ? 7 : 10;
  constexpr int kMost = kFitting / kInFlight;
  constexpr int kTogether = kSlots < kMost ? kSlots : kMost;
  constexpr int kLeftOver = kSlots % kTogether;
  LOCKSTEP_ROLLED
  for (int first = 0; first < kSlots - kLeftOver; first += kTogether)
    leap_together<kTogether>(model, metric, size, steps, first, position, momentum);
  if constexpr (kLeftOver > 0)
    leap_together<kLeftOver>(model, metric, size, steps, kSlots - kLeftOver, position, momentum);
}

}  // namespace lockstep
