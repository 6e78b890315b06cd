// Standard normals in which every pair has the same correlation.
#pragma once

#include "kernels/targets/model.hpp"

namespace lockstep {

/// The precision matrix is a I - b 1 1'. `Tables` has `a` and `b`.
template <int N, class Tables>
class Gaussian {
 public:
  static constexpr int kDim = N;

  LOCKSTEP_FN explicit Gaussian(const Data& data) : a_(Tables::a(data)), b_(Tables::b(data)) {}

  LOCKSTEP_FN Real log_density(const Vector<N>& x) const {
    const Real pull = b_ * total(x);
    return Real(0.5) * sum<N>([&](Index i) LOCKSTEP_LAMBDA { return x[i] * fma(-a_, x[i], pull); });
  }

  LOCKSTEP_FN void gradient(const Vector<N>& x, Vector<N>& out) const {
    const Real pull = b_ * total(x);
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { out[i] = fma(-a_, x[i], pull); });
  }

  LOCKSTEP_FN Real conditional(const Vector<N>& x, int id, const Stream& stream, u32 first) const {
    const Real others = total(x) - coordinate(x, id);
    const Real precision = a_ - b_;
    return b_ * others / precision + draw<Normals>(stream, Purpose::kMove, first).at[0] / sqrt(precision);
  }

 private:
  LOCKSTEP_FN static Real total(const Vector<N>& x) {
    return sum<N>([&](Index i) LOCKSTEP_LAMBDA { return x[i]; });
  }

  Scalar a_;
  Scalar b_;
};

}  // namespace lockstep
