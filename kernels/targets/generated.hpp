// Makes a model of the code that is generated from a Stan program or a formula.
#pragma once

#include "kernels/math/gamma.hpp"
#include "kernels/targets/model.hpp"

namespace lockstep {

/// Each thread of a team gets its share of the log density and gradient from `Code`, and the shares add up.
template <int N, class Code>
class Generated {
 public:
  static constexpr int kDim = N;
  static constexpr bool kLinearForce = requires { requires Code::kLinearForce; };

  LOCKSTEP_FN explicit Generated(const Data& data) : data_(data) {}

  LOCKSTEP_FN Real log_density(const Vector<N>& x) const { return team_sum(Code::log_density(data_, whole(x))); }
  LOCKSTEP_FN void gradient(const Vector<N>& x, Vector<N>& out) const {
    sum_over_team(out, [&](auto parts) LOCKSTEP_LAMBDA { Code::gradient(data_, whole(x), parts); });
  }
  LOCKSTEP_FN Real evaluate(const Vector<N>& x, Vector<N>& out) const {
    Real part = 0;
    sum_over_team(out, [&](auto parts) LOCKSTEP_LAMBDA { part = Code::evaluate(data_, whole(x), parts); });
    return team_sum(part);
  }
  LOCKSTEP_FN Real partial(int id, Real x) const requires(Code::kSeparable) {
    Coordinate gradient{0};
    Code::partial(data_, id, Coordinate{x}, gradient);
    return gradient.value;
  }
  /// Returns which check failed, or 0.
  LOCKSTEP_FN Real report(const Vector<N>& x, const Stream& stream, const Rows& out) const {
    return Code::report(data_, whole(x), stream, out);
  }

 private:
  /// Stands for a vector of which only one element is touched.
  struct Coordinate {
    Real value;
    LOCKSTEP_FN Real& operator[](int /*id*/) { return value; }
  };

  Data data_;
};

}  // namespace lockstep
