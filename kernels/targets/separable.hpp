// Built-in targets that are products of one-dimensional laws.
#pragma once

#include "kernels/targets/model.hpp"

namespace lockstep {

/// A `Factor` has `term`, `partial` and `start`, each of a coordinate's number and value. It is made from the
/// `parameters` that `Tables` has.
template <int N, class Factor, class Tables>
struct Product : Factor {
  static constexpr int kDim = N;

  LOCKSTEP_FN explicit Product(const Data& data) : Factor{Tables::parameters(data)} {}
  LOCKSTEP_FN Real log_density(const Vector<N>& x) const {
    return sum<N>([&](Index i) LOCKSTEP_LAMBDA { return this->term(i.id, x[i]); });
  }
  LOCKSTEP_FN void gradient(const Vector<N>& x, Vector<N>& out) const {
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { out[i] = this->partial(i.id, x[i]); });
  }
};

/// Centred normals. The parameters are -1 / variance for each coordinate.
struct ScalesFactor {
  static constexpr bool kLinearForce = true;

  const Scalar* curvature;
  LOCKSTEP_FN Real partial(int id, Real x) const { return curvature[id] * x; }
  LOCKSTEP_FN Real term(int id, Real x) const { return Real(0.5) * x * partial(id, x); }
  LOCKSTEP_FN Real start(int id, Real uniform) const { return 2 * uniform / sqrt(Real(-curvature[id])); }
};

/// exp(-beta x^4). The parameter is beta.
struct QuarticFactor {
  const Scalar* beta;
  LOCKSTEP_FN Real term(int /*id*/, Real x) const { return -*beta * square(square(x)); }
  LOCKSTEP_FN Real partial(int /*id*/, Real x) const { return -4 * *beta * x * square(x); }
  LOCKSTEP_FN Real start(int /*id*/, Real uniform) const { return Real(1.1) * uniform / sqrt(sqrt(Real(*beta))); }
};

/// exp(-beta (x^2 - 1)^2). The parameter is beta.
struct DoubleWellFactor {
  const Scalar* beta;
  LOCKSTEP_FN Real term(int /*id*/, Real x) const { return -*beta * square(square(x) - 1); }
  LOCKSTEP_FN Real partial(int /*id*/, Real x) const { return -4 * *beta * x * (square(x) - 1); }
  LOCKSTEP_FN Real start(int /*id*/, Real uniform) const { return Real(1.4) * uniform; }
};

}  // namespace lockstep
