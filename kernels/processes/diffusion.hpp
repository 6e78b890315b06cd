// dX = f(X, t) dt + s(X, t) dB, by Euler-Maruyama (Sanz-Serna, section 6.2) or by Heun's method, which averages the
// drift over both ends of Euler's step. It does not average s, since that would solve Stratonovich's equation.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// `Coefficients` maps (x, t) to the drift and then the diffusion: N numbers, or an N x N matrix by rows if `Coupled`.
/// `Tables` has the step `dt`. Control k follows the noise of chain k, in two steps of dt / 2.
/// Channels: x, all of which is NaN for good once any coordinate has blown up.
template <int N, bool Coupled, bool Heun, class Coefficients, class Fields, class Tables>
class Diffusion {
  static_assert(kTeam == 1);

 public:
  LOCKSTEP_FN explicit Diffusion(const Context& context)
      : dt_(Tables::dt(context.data)), first_control_(context.arguments->controls.first), data_(context.data) {}

  LOCKSTEP_FN void start(const Stream& /*stream*/) { fill(0, x_); }

  LOCKSTEP_FN void step(const Stream& stream) {
    const Mask control = stream.chain >= first_control_;
    const Stream own = stream_of_noise(stream);
    Vector<N> noise;
    noise_.fill(own, noise);
    scale(sqrt(Real(dt_)), noise);
    const Real time = time_at(stream.step, dt_);
    if (!any(control)) return advance(stream, time, dt_, noise, [](Real moved, Real) LOCKSTEP_LAMBDA { return moved; });

    // A Brownian bridge splits the increment in two.
    Vector<N> second;
    bridge_.fill(own, second);
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA {
      second[i] = fma(second[i], sqrt(Real(dt_)), noise[i]) / 2;
      noise[i] = select(control, noise[i] - second[i], noise[i]);
    });
    LOCKSTEP_ROLLED
    for (int half = 0; half < 2; ++half) {
      const Mask moving = half == 0 ? everywhere() : control;
      advance(stream, time + half * dt_ / 2, select(control, dt_ / 2, dt_), noise,
              [&](Real moved, Real before) LOCKSTEP_LAMBDA { return select(moving, moved, before); });
      noise = second;
    }
  }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const {
    if constexpr (N == 1) return out.put(0, x_);
    const Real zero_or_nan = sum<N>([&](Index i) LOCKSTEP_LAMBDA { return 0 * x_[i]; });
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { out.put(i.id, x_[i] + zero_or_nan); });
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::position(), x_);
  }

 protected:
  /// The drift, and then the diffusion.
  static constexpr int kCoefficients = N + (Coupled ? N * N : N);

  LOCKSTEP_FN Stream stream_of_noise(Stream stream) const {
    stream.chain = choose(stream.chain >= first_control_, Word(stream.chain - first_control_), stream.chain);
    return stream;
  }

  Scalar dt_;
  u32 first_control_;
  Data data_;
  Vector<N> x_;

 private:
  /// x, or NaN if x has blown up, to about 1e100 in size, or 1e30 in f32. Only then does the product overflow, and
  /// infinity times 0 is NaN. A comparison would cost more than the rest of Euler's step.
  LOCKSTEP_FN static Real unless_blown_up(Real x) {
    constexpr Scalar kToOverflow = kSingle ? 0x1p28 : 0x1p692;
    return fma(x * kToOverflow, 0, x);
  }

  /// `keep(moved, before)` gives the value that each coordinate is left with.
  template <class Keep>
  LOCKSTEP_FN void advance(const Stream& stream, Real time, Real dt, const Vector<N>& noise, Keep keep) {
    Local<Real, N + 1> input;
    Local<Real, kCoefficients> output;
    const auto evaluate = [&](Real at) LOCKSTEP_LAMBDA {
      input[N] = at;
      Coefficients::report(data_, input, stream, writer_of(elements(output)));
    };
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { input[i.id] = x_[i]; });
    evaluate(time);
    [[maybe_unused]] Vector<Heun ? N : 1> drift;
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA {
      Real moved = fma(output[i.id], dt, x_[i]);
      if constexpr (Coupled) {
        for_each<N>([&](Index j) LOCKSTEP_LAMBDA { moved = fma(output[N + i.id * N + j.id], noise[j], moved); });
      } else {
        moved = fma(output[N + i.id], noise[i], moved);
      }
      input[i.id] = moved;
      if constexpr (Heun) drift[i] = output[i.id];
    });
    if constexpr (Heun) evaluate(time + dt);
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA {
      Real moved = input[i.id];
      if constexpr (Heun) moved = fma(output[i.id] - drift[i], dt / 2, moved);
      x_[i] = keep(unless_blown_up(moved), x_[i]);
    });
  }

  PerStep<Normals, Purpose::kMove, N> noise_;
  PerStep<Normals, Purpose::kRadius, N> bridge_;
};

}  // namespace lockstep
