// Built-in targets with awkward shapes: a thin shell, two distant modes, and a funnel.
#pragma once

#include "kernels/targets/model.hpp"

namespace lockstep {

/// exp(-k (|x| - 1)^2 / 2) (Sanz-Serna, section 7). `Tables` has k, the `stiffness`.
template <int N, class Tables>
class Spring {
 public:
  static constexpr int kDim = N;

  LOCKSTEP_FN explicit Spring(const Data& data) : stiffness_(Tables::stiffness(data)) {}
  LOCKSTEP_FN Real log_density(const Vector<N>& x) const { return -stiffness_ / 2 * square(sqrt(dot(x, x)) - 1); }
  LOCKSTEP_FN void gradient(const Vector<N>& x, Vector<N>& out) const {
    const Real factor = stiffness_ * (1 / sqrt(dot(x, x)) - 1);
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { out[i] = factor * x[i]; });
  }
  LOCKSTEP_FN Real start(int /*id*/, Real uniform) const { return 2 * uniform / sqrt(Real(N)); }

 private:
  Scalar stiffness_;
};

/// An equal mixture of N(0, I) and N((10, 10), 2 I) (Neal, section 5.7).
class TwoModes {
 public:
  static constexpr int kDim = 2;

  LOCKSTEP_FN explicit TwoModes(const Data& /*data*/) {}
  LOCKSTEP_FN Real log_density(const Vector<2>& x) const { return log_sum_exp(near(x), far(x)); }
  LOCKSTEP_FN void gradient(const Vector<2>& x, Vector<2>& out) const {
    const Real share = inv_logit(far(x) - near(x));
    for_each<2>([&](Index i) LOCKSTEP_LAMBDA { out[i] = fma(share, (x[i] + 10) / 2, -x[i]); });
  }
  LOCKSTEP_FN Real start(int /*id*/, Real uniform) const { return 5 + 8 * uniform; }

 private:
  LOCKSTEP_FN static Real near(const Vector<2>& x) { return Real(-0.5) * dot(x, x); }
  LOCKSTEP_FN static Real far(const Vector<2>& x) {
    return Real(-0.25) * sum<2>([&](Index i) LOCKSTEP_LAMBDA { return square(x[i] - 10); }) - Real(kLog2);
  }
};

/// Neal's funnel, centred: x[1] ~ N(0, 3^2), and the others ~ N(0, exp(x[1])).
template <int N>
class Funnel {
 public:
  static constexpr int kDim = N;

  LOCKSTEP_FN explicit Funnel(const Data& /*data*/) {}
  LOCKSTEP_FN Real log_density(const Vector<N>& x) const {
    const Real v = coordinate(x, 0);
    return Real(-0.5) * (square(v) / 9 + (N - 1) * v + spread(x) * exp(-v));
  }
  LOCKSTEP_FN void gradient(const Vector<N>& x, Vector<N>& out) const {
    const Real v = coordinate(x, 0);
    const Real precision = exp(-v);
    const Real first = Real(0.5) * (spread(x) * precision - (N - 1)) - v / 9;
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { out[i] = i.id == 0 ? first : -precision * x[i]; });
  }

 private:
  LOCKSTEP_FN static Real spread(const Vector<N>& x) {
    return sum<N>([&](Index i) LOCKSTEP_LAMBDA { return i.id == 0 ? Real(0) : square(x[i]); });
  }
};

}  // namespace lockstep
