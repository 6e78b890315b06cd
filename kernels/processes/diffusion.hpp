// Euler-Maruyama for dX = f(X, t) dt + s(X, t) dB (Sanz-Serna, section 6.2).
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// Collects what generated code reports.
template <class Elements>
struct ArrayWriter {
  Elements values;
  LOCKSTEP_FN Real operator[](int index) const { return values[index]; }
  LOCKSTEP_FN void put(int index, Real value) const { values[index] = value; }
};

/// `Coefficients` maps (x, t) to the drift and then the diffusion: N numbers, or an N x N matrix by rows if `Coupled`.
/// Data: dt, then that of the coefficients. Channels: x, which is NaN for good once a path has blown up.
template <int N, bool Coupled, class Coefficients, class Fields>
class Diffusion {
  static_assert(kTeam == 1);

 public:
  LOCKSTEP_FN explicit Diffusion(const Context& context) : dt_(context.data.reals[0]), data_(context.data.skip(1, 0)) {}

  LOCKSTEP_FN void start(const Stream& /*stream*/) { fill(0, x_); }

  LOCKSTEP_FN void step(const Stream& stream) {
    Local<Real, N + 1> input;
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { input[i.id] = x_[i]; });
    input[N] = static_cast<double>(stream.step) * dt_;
    Local<Real, N + (Coupled ? N * N : N)> output;
    Coefficients::report(data_, input, stream, ArrayWriter<decltype(elements(output))>{elements(output)});

    Vector<N> noise;
    noise_.fill(stream, noise);
    scale(sqrt(Real(dt_)), noise);
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA {
      Real moved = fma(output[i.id], dt_, x_[i]);
      if constexpr (Coupled) {
        for_each<N>([&](Index j) LOCKSTEP_LAMBDA { moved = fma(output[N + i.id * N + j.id], noise[j], moved); });
      } else {
        moved = fma(output[N + i.id], noise[i], moved);
      }
      x_[i] = select(abs(moved) < kBlownUp, moved, not_a_number());
    });
  }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const { out.put(0, x_); }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::position(), x_);
  }

 private:
  static constexpr Scalar kBlownUp = kSingle ? 1e30 : 1e100;

  Scalar dt_;
  Data data_;
  Vector<N> x_;
  PerStep<Normals, Purpose::kMove, N> noise_;
};

}  // namespace lockstep
