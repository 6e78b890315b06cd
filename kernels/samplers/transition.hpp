// What every sampler is made of.
#pragma once

#include "kernels/samplers/metric.hpp"
#include "kernels/targets/model.hpp"

namespace lockstep {

enum class Proposal { kGaussian, kUniform, kCauchy };
enum class Integrator { kLeapfrog, kFourth, kEuler, kSymplecticEuler };
enum class Split { kNone, kApproximate, kGaussian, kNested, kSubsets };
enum class Shortcut { kNone, kStop, kReverse };

/// The choices that shape a sampler's code. The host derives a struct from this one for each sampler in a run;
/// numbers that may change without recompiling are `Knob`s.
struct DefaultOptions {
  static constexpr int kSite = 0;    ///< Tells the random numbers of composed samplers apart.
  static constexpr int kOffset = 0;  ///< Where this sampler's knobs begin in the tuning array.
  static constexpr MetricKind kMetric = MetricKind::kUnit;
  static constexpr bool kTuned = false;
  static constexpr bool kPaced = true;  ///< Whether a smaller step would be accepted more often.
  static constexpr bool kJittered = false;
  static constexpr bool kCautious = false;  ///< Now and then a chain takes a much smaller step.
  static constexpr int kScaleBy = -1;       ///< A coordinate, left alone, whose size multiplies the step.
  static constexpr bool kScaleIsLog = false;
  static constexpr Proposal kProposal = Proposal::kGaussian;
  static constexpr bool kAdjusted = true;
  static constexpr bool kTruncated = false;
  static constexpr bool kRandomScan = false;
  static constexpr bool kExact = false;
  static constexpr Integrator kIntegrator = Integrator::kLeapfrog;
  static constexpr Split kSplit = Split::kNone;
  static constexpr Shortcut kShortcut = Shortcut::kNone;
  static constexpr int kWindow = 1;
  static constexpr bool kReflects = false;
  static constexpr bool kTempered = false;
  static constexpr bool kPersistent = false;
  static constexpr bool kChees = false;
  static constexpr bool kRandomLength = false;
};

/// A sampler's part of the tuning array.
template <Density Model, class Options>
struct Tuning {
  const Scalar* knobs;
  Metric<Options::kMetric, Model::kDim> metric;

  LOCKSTEP_FN explicit Tuning(const Scalar* all) : knobs(all + Options::kOffset), metric(knobs + kKnobs) {}
  LOCKSTEP_FN Scalar operator[](Knob knob) const { return knobs[knob]; }
  LOCKSTEP_FN const Scalar* extras() const { return knobs + kKnobs + frame_size(Options::kMetric, Model::kDim); }
};

/// The circumstances of one transition. Chains that are not `active` must end where they began.
struct Transition {
  Stream stream;
  Mask active;
  Real step;
  bool surveyed;
};

struct Info {
  Mask accepted;
  Real log_ratio;
  Int gradients = 0;
  Mask diverged = nowhere();
  Real criterion = 0;  ///< This chain's term of the ChEES gradient, before it is weighted.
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
