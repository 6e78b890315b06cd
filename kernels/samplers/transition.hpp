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
  bool early;     ///< In the first part of warm-up.
  u32 following;  ///< Steps after this one in the launch.
};

struct Info {
  Mask accepted;
  Real log_ratio;
  Int gradients = 0;
  Mask diverged = nowhere();
  Real criterion = 0;        ///< This chain's term of the ChEES gradient, before it is weighted.
  Mask retried = nowhere();  ///< The common step failed it, and the rest is about a smaller one.
  Mask rescued = nowhere();  ///< That one held.
};

/// The Metropolis test. A ratio that is NaN or +infinity rejects.
class Metropolis {
 public:
  LOCKSTEP_FN Info operator()(const Transition& transition, Real log_ratio) {
    return {transition.active && log_uniform_(transition.stream) < log_ratio && log_ratio < infinity(), log_ratio};
  }

 private:
  PerStep<LogUniforms, Purpose::kAccept> log_uniform_;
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
