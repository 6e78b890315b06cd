// A diffusion that finds the boundaries it has crossed between two steps. A test at the steps alone misses some, which
// biases a passage time in proportion to the root of dt.
//
// Near a boundary the path is a Brownian bridge. If a margin is a < 0 before the step and b < 0 after it, and its noise
// in that step has variance v, then it has reached 0 with chance exp(-2 a b / v) (Gobet 2000).
#pragma once

#include "kernels/processes/diffusion.hpp"

namespace lockstep {

/// `Boundaries` is as src/language/boundaries.hpp describes. Its `Margins` map x to `kCount` numbers, each positive
/// where one comparison of the condition is true, and it says whether the condition `holds` given those truths.
template <int N, bool Coupled, bool Heun, class Coefficients, class Fields, class Tables, class Boundaries>
class DiffusionToBoundary : public Diffusion<N, Coupled, Heun, Coefficients, Fields, Tables> {
  using Base = Diffusion<N, Coupled, Heun, Coefficients, Fields, Tables>;
  using Base::data_, Base::dt_, Base::x_;
  static constexpr int kCount = Boundaries::kCount;

 public:
  using Base::Base;

  template <class Holds>
  LOCKSTEP_FN Arrival step_until(const Stream& stream, Mask active, Holds /*holds*/) {
    const Real start = time_at(stream.step, dt_);
    const Real end = time_at(stream.step + 1, dt_);
    find_coefficients(stream, start);
    const Margins before = margins_at(x_, stream, start);
    const Margins variances = variances_at(before, stream, start);
    Base::step(stream);
    const Margins after = margins_at(x_, stream, end);

    const Real log_uniform = log_uniforms_(Base::stream_of_noise(stream));
    Mask touched[kCount];
    Mask at_end[kCount];
    LOCKSTEP_UNROLL
    for (int k = 0; k < kCount; ++k) {
      at_end[k] = after.of[k] > 0;
      touched[k] = at_end[k] || before.of[k] > 0 || log_uniform * variances.of[k] < -2 * before.of[k] * after.of[k];
    }
    const Mask arrived = active && Boundaries::holds(touched, at_end);
    if (__builtin_expect(!any(arrived), 1)) return {};

    Mask crossed = nowhere();
    LOCKSTEP_ROLLED
    for (int k = 0; k < Boundaries::kMoving; ++k) {
      const Mask crossed_this = arrived && touched[k] && before.of[k] <= 0;
      if (any(crossed_this)) move_to_boundary(k, crossed_this, stream, end);
      crossed = crossed || crossed_this;
    }
    // The middle of the step is right on average, but for a term in the square of dt.
    return {arrived, select(crossed, dt_ / 2, 0)};
  }

 private:
  struct Margins {
    Real of[kCount];
  };

  /// Slopes are taken over this share of a step's noise, which is long enough for f32.
  static constexpr Scalar kProbe = 0.25;

  LOCKSTEP_FN void find_coefficients(const Stream& stream, Real time) {
    Local<Real, N + 1> input;
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { input[i.id] = x_[i]; });
    input[N] = time;
    Coefficients::report(data_, input, stream, writer_of(elements(coefficients_)));
  }

  LOCKSTEP_FN Margins margins_at(const Vector<N>& x, const Stream& stream, Real time) const {
    Margins margins;
    Boundaries::Margins::report(data_, x.slots, stream, writer_of(elements(margins.of)), time);
    return margins;
  }

  /// Adds to `x` what `amount` standard deviations of one source of noise add in a step.
  LOCKSTEP_FN void push(int source, Real amount, Vector<N>& x) const {
    const Real size = amount * sqrt(Real(dt_));
    if constexpr (Coupled) {
      for_each<N>([&](Index i) LOCKSTEP_LAMBDA { x[i] = fma(coefficients_[N + i.id * N + source], size, x[i]); });
    } else {
      x.slots[source] = fma(coefficients_[N + source], size, x.slots[source]);
    }
  }

  /// How much each margin gains from one standard deviation of that source.
  LOCKSTEP_FN Margins slopes_at(int source, const Margins& here, const Stream& stream, Real time) const {
    Vector<N> probe = x_;
    push(source, kProbe, probe);
    Margins slopes = margins_at(probe, stream, time);
    LOCKSTEP_UNROLL
    for (int k = 0; k < kCount; ++k) slopes.of[k] = (slopes.of[k] - here.of[k]) * (1 / kProbe);
    return slopes;
  }

  LOCKSTEP_FN Margins variances_at(const Margins& here, const Stream& stream, Real time) const {
    Margins variances;
    LOCKSTEP_UNROLL
    for (int k = 0; k < kCount; ++k) variances.of[k] = 0;
    for_each<N>([&](Index source) LOCKSTEP_LAMBDA {
      const Margins slopes = slopes_at(source.id, here, stream, time);
      LOCKSTEP_UNROLL
      for (int k = 0; k < kCount; ++k) variances.of[k] = fma(slopes.of[k], slopes.of[k], variances.of[k]);
    });
    return variances;
  }

  /// Takes those chains along their noise to where margin k is only just positive, by Newton's method.
  LOCKSTEP_FN void move_to_boundary(int k, Mask chains, const Stream& stream, Real time) {
    constexpr int kIterations = 4;
    constexpr Scalar kInside = kSingle ? 0x1p-8 : 0x1p-14;  // Of a step's noise, so that rounding cannot undo it.
    LOCKSTEP_ROLLED
    for (int iteration = 0; iteration < kIterations; ++iteration) {
      const Margins here = margins_at(x_, stream, time);
      Real slopes[N];
      Real variance = 0;
      LOCKSTEP_ROLLED
      for (int source = 0; source < N; ++source) {
        slopes[source] = slopes_at(source, here, stream, time).of[k];
        variance = fma(slopes[source], slopes[source], variance);
      }
      const Real gap = kInside * sqrt(variance) - here.of[k];
      // A boundary that is many deviations away was reached by the drift, and the noise is no way back to it.
      const Mask is_near = chains && square(gap) < 36 * variance;
      Vector<N> moved = x_;
      LOCKSTEP_ROLLED
      for (int source = 0; source < N; ++source) push(source, gap * slopes[source] / variance, moved);
      assign_where(is_near, moved, x_);
    }
  }

  Local<Real, Base::kCoefficients> coefficients_;
  PerStep<LogUniforms, Purpose::kAccept> log_uniforms_;
};

}  // namespace lockstep
