// The contract that built-in targets, users' headers and generated code all meet.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

template <class M>
using Coordinates = Vector<M::kDim>;

/// The log density may omit a constant. It is -infinity outside the support; NaN is counted as a failure.
template <class M>
concept Density = requires(const M model, const Coordinates<M>& x) {
  model.log_density(x);
};

template <class M>
concept Differentiable = Density<M> && requires(const M model, Coordinates<M>& x) {
  model.gradient(x, x);
};

/// Each partial derivative depends on its own coordinate alone, so leapfrog can fuse it into the update.
template <class M>
concept Separable = Differentiable<M> && requires(const M model, Real x) {
  model.partial(0, x);
};

/// Each partial derivative is also a constant plus a multiple of its coordinate, as that of a normal law is.
template <class M>
concept HasLinearForce = Separable<M> && M::kLinearForce;

/// Draws a coordinate given the others, from draws `first` to `first + 2 kDim + 8`.
template <class M>
concept HasConditionals = requires(const M model, const Coordinates<M>& x, const Stream& stream, u32 first) {
  model.conditional(x, 0, stream, first);
};

/// The gradient of a cheaper density that resembles this one.
template <class M>
concept HasApproximation = requires(const M model, Coordinates<M>& x) {
  model.approximate_gradient(x, x);
};

/// The gradient of one of `parts` terms that add up to the log density.
template <class M>
concept HasParts = requires(const M model, Coordinates<M>& x, int part, int parts) {
  model.part_gradient(x, x, part, parts);
};

template <class M>
concept HasBounds = requires(const M model) {
  model.lower(0);
  model.upper(0);
};

/// The log density and its gradient, in one pass if the model has one.
template <Differentiable M>
LOCKSTEP_FN Real evaluate(const M& model, const Coordinates<M>& x, Coordinates<M>& gradient) {
  if constexpr (requires { model.evaluate(x, gradient); }) {
    return model.evaluate(x, gradient);
  } else {
    model.gradient(x, gradient);
    return model.log_density(x);
  }
}

/// Turns a uniform in (-1, 1) into a dispersed start for a coordinate.
template <Density M>
LOCKSTEP_FN Real disperse(const M& model, int id, Real uniform) {
  if constexpr (requires { model.start(id, uniform); }) {
    return model.start(id, uniform);
  } else {
    return 2 * uniform;
  }
}

template <Density M>
struct Point {
  Coordinates<M> x;
  Coordinates<M> gradient;
  Real log_density;

  LOCKSTEP_FN void assign_where(Mask mask, const Point& other) {
    lockstep::assign_where(mask, other.x, x);
    lockstep::assign_where(mask, other.gradient, gradient);
    log_density = select(mask, other.log_density, log_density);
  }
};

}  // namespace lockstep
