// y[j] ~ N(theta[j], noise^2), theta[j] ~ N(0, tau^2), and 4 / tau^2 ~ chi-square with 4 degrees of freedom.
#pragma once

#include "kernels/targets/model.hpp"

namespace lockstep {

/// The coordinates are theta and then log tau. `Tables` has the `precision`, 1 / noise^2, and `y`, which ends with
/// a zero for tau.
template <int Groups, class Tables>
class Hierarchical {
  static constexpr int kPrior = 4;

 public:
  static constexpr int kDim = Groups + 1;

  LOCKSTEP_FN explicit Hierarchical(const Data& data) : precision_(Tables::precision(data)), y_(Tables::y(data)) {}

  LOCKSTEP_FN Real log_density(const Vector<kDim>& x) const {
    const Real log_tau = coordinate(x, Groups);
    const Real misfit = sum<kDim>([&](Index i) LOCKSTEP_LAMBDA { return square(group(x, i) - y_[i.id]); });
    return Real(-0.5) * (precision_ * misfit + squares(x) * exp(-2 * log_tau)) - (Groups + kPrior) * log_tau;
  }

  LOCKSTEP_FN void gradient(const Vector<kDim>& x, Vector<kDim>& out) const {
    const Real shrink = exp(-2 * coordinate(x, Groups));
    const Real last = squares(x) * shrink - (Groups + kPrior);
    for_each<kDim>([&](Index i) LOCKSTEP_LAMBDA {
      out[i] = i.id == Groups ? last : precision_ * (y_[i.id] - x[i]) - shrink * x[i];
    });
  }

  LOCKSTEP_FN Real conditional(const Vector<kDim>& x, int id, const Stream& stream, u32 first) const {
    if (id == Groups) {
      Vector<Groups + kPrior> normals;
      draw_vector<Normals>(stream, Purpose::kMove, normals, first);
      return Real(0.5) * log(squares(x) / dot(normals, normals));
    }
    const Real precision = precision_ + exp(-2 * coordinate(x, Groups));
    return precision_ * y_[id] / precision + draw<Normals>(stream, Purpose::kMove, first).at[0] / sqrt(precision);
  }

  LOCKSTEP_FN void report(const Vector<kDim>& x, const Stream& /*stream*/, const Rows& out) const {
    for_each<kDim>([&](Index i) LOCKSTEP_LAMBDA { out.put_own(i.id, i.id == Groups ? exp(x[i]) : x[i]); });
  }

 private:
  LOCKSTEP_FN static Real group(const Vector<kDim>& x, Index i) { return i.id == Groups ? Real(0) : x[i]; }
  LOCKSTEP_FN static Real squares(const Vector<kDim>& x) {
    return kPrior + sum<kDim>([&](Index i) LOCKSTEP_LAMBDA { return square(group(x, i)); });
  }

  Scalar precision_;
  const Scalar* y_;
};

}  // namespace lockstep
