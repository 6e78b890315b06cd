// What every sampler is made of.
#pragma once

#include "kernels/samplers/metric.hpp"
#include "kernels/targets/model.hpp"

namespace lockstep {

/// A sampler's `Config` is generated from its declarations in src/plan/samplers. Settings are constants, such as
/// `Config::kSite`; tuning is read by name, as in `tuning.step()`; and fields of state or terms are static functions.
template <Density Model, class Config>
struct Tuning : Config {
  Metric<Config::kMetric, Model::kDim> metric;

  LOCKSTEP_FN explicit Tuning(const Scalar* numbers) : Config{numbers}, metric(Config{numbers}) {}
};

/// The circumstances of one transition. Chains that are not `active` must end where they began.
struct Transition {
  Stream stream;
  Mask active;
  Real step;  ///< This chain's step size, for a sampler that has one.
  bool adapting;
  bool early;      ///< In the first part of warm-up.
  u32 following;   ///< Steps after this one in the launch.
  bool described;  ///< Its energy, acceptance and gradients are written with the draws.
};

struct Info {
  Mask accepted;
  Real log_ratio;
  Int gradients = 0;
  Mask diverged = nowhere();
  Real criterion = 0;        ///< This chain's term of the ChEES gradient, before it is weighted.
  Mask retried = nowhere();  ///< The common step failed it, and the rest is about a smaller one.
  Mask rescued = nowhere();  ///< That one held.
  Real energy = 0;           ///< The Hamiltonian where the transition ends, if that is `described`.
};

/// What follows a Metropolis test, which a chain passes if a uniform is below its ratio. A ratio that is NaN or
/// +infinity rejects.
LOCKSTEP_FN Info after_test(const Transition& transition, Mask passed, Real log_ratio) {
  return {transition.active && passed && log_ratio < infinity(), log_ratio};
}

/// The Metropolis test for a sampler whose steps are so cheap that the uniform would be much of their cost.
///
/// The first 16 bits of u and a rough ratio decide all but one test in 4,000. Only then are the other bits drawn, so
/// the outcome is always that of the exact test.
class Metropolis {
 public:
  LOCKSTEP_FN Info operator()(const Transition& transition, Real log_ratio) {
    const Stream& stream = transition.stream;
    const Word two_steps = words_(stream.at_step(stream.step / 2));
    const Real leading = to_real(as_int((two_steps >> (stream.step % 2 * kBits)) & (kRange - 1)));

    // Beyond these bounds the ratio is over 2, or under a quarter of the leading bits' unit.
    const Real exponent = max(min(fma(log_ratio, 1 / kLog2, kBits), kBits + 1), -2);
    const Real margin = rough_power_of_two(exponent) - leading;
    Mask accepted = margin > 0;
    if (__builtin_expect(any(abs(margin) < kClose), 0)) {
      // A copy of the stream, since a call that saw the original would keep the whole transition in memory.
      const Real rest = draw<Uniforms>(stream.at_step(stream.step), Purpose::kAccept, 1).at[0];
      accepted = log_positive((leading + rest) * (1.0 / kRange)) < log_ratio;
    }
    return after_test(transition, accepted, log_ratio);
  }

 private:
  static constexpr int kBits = 16;
  static constexpr int kRange = 1 << kBits;
  /// The rough ratio is off by under 7 units of the leading bits, and the other bits add under 1.
  static constexpr int kClose = 8;

  PerStep<Bits, Purpose::kAccept> words_;
};

/// The base of samplers that have no state of their own.
template <bool UsesGradient>
struct Stateless {
  static constexpr bool kUsesGradient = UsesGradient;
  LOCKSTEP_FN void start(const Stream& /*stream*/) {}
  template <class Io>
  LOCKSTEP_FN void serialize(Io& /*io*/) {}
};

}  // namespace lockstep
