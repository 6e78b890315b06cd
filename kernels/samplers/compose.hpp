// Samplers as parts of a whole: one alone, several in turn, or one of several at random (Khungurn, section 2).
#pragma once

#include "kernels/samplers/transition.hpp"

namespace lockstep {

/// What the parts of a composed sampler share.
template <Density Model, bool KeepsGradient>
struct Shared {
  using Target = Model;
  static constexpr bool kKeepsGradient = KeepsGradient;

  Model model;
  const Scalar* tuning;
  Rows survey;
  bool surveyed;
  Point<Model> point;
};

/// One sampler, with what all of them need: its step size, its counts, and its rows of the survey.
template <class State, template <class, class> class Method, class Options>
class Single {
  using Model = typename State::Target;

 public:
  LOCKSTEP_FN void start(const Stream& stream) {
    pace_ = 1;
    method_.start(stream.at_site(Options::kSite));
  }

  LOCKSTEP_FN void step(State& state, Tally& tally, const Stream& stream, Mask active) {
    const Tuning<Model, Options> tuning(state.tuning);
    const bool surveyed = Options::kTuned && state.surveyed;
    Transition transition{stream.at_site(Options::kSite), active, tuning[kStep], surveyed};
    if (Options::kPaced && surveyed && state.tuning[kOwnPace] != 0) transition.step *= pace_;
    if constexpr (Options::kJittered) transition.step *= fma(2 * jitter_(transition.stream) - 1, tuning[kJitter], 1);
    if constexpr (Options::kCautious) transition.step *= caution(transition.stream);
    if constexpr (Options::kScaleBy >= 0) {
      const Real size = coordinate(state.point.x, Options::kScaleBy);
      transition.step *= Options::kScaleIsLog ? exp(size) : abs(size);
    }

    Info info = method_.step(state.model, tuning, transition, state.point);
    if constexpr (State::kKeepsGradient && !Method<Model, Options>::kUsesGradient) {
      Coordinates<Model> gradient;
      state.model.gradient(state.point.x, gradient);
      assign_where(active, gradient, state.point.gradient);
      info.gradients += 1;
    }
    tally.count(kProposed, active);
    tally.count(kAccepted, info.accepted);
    tally.count(kDiverged, active && info.diverged);
    tally.count(kNonFinite, active && !(info.log_ratio < infinity()));
    tally.count(kGradients, active, info.gradients);
    if (surveyed) report(state.survey.from(kSurveyRows + Options::kSite * kMoveRows), tuning, info, active);
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    if constexpr (Options::kTuned) io(pace_);
    method_.serialize(io);
  }

 private:
  /// One step in twelve shrinks by a factor that is log-uniform up to 20. That lets a chain into and out of corners
  /// whose curvature is too high for the common step, where it would otherwise stick.
  LOCKSTEP_FN Real caution(const Stream& stream) { return exp(min(36 * caution_(stream) - 3, 0)); }

  /// Early in warm-up, chains are in regions of very different curvature, so each also adapts a pace of its own.
  LOCKSTEP_FN void report(const Rows& rows, const Tuning<Model, Options>& tuning, const Info& info, Mask active) {
    constexpr Scalar kDead = 0.02;  // A harmonic mean would follow the worst chain alone.
    const Real rate = select(active && info.log_ratio < infinity(), exp(min(info.log_ratio, 0)), 0);
    constexpr Scalar kFastest = Options::kReflects ? 100 : 1e10;  // Between walls, any step may be accepted.
    pace_ = select(active, max(min(pace_ * exp(2 * (rate - tuning[kTargetRate])), kFastest), 1e-15), pace_);
    rows.put(kTried, indicator(active));
    rows.put(kRate, rate);
    rows.put(kAlive, indicator(rate > kDead));
    rows.put(kInverseRate, select(rate > kDead, 1 / rate, 0));
    rows.put(kCriterion, select(is_finite(info.criterion), rate * info.criterion, 0));
    rows.put(kLogPace, select(active, log(pace_), 0));
  }

  Method<Model, Options> method_;
  Real pace_ = 1;
  PerStep<Uniforms, Purpose::kJitter> jitter_;
  PerStep<Uniforms, Purpose::kCaution> caution_;
};

template <class First, class Second>
class Pair {
 public:
  LOCKSTEP_FN void start(const Stream& stream) {
    first_.start(stream);
    second_.start(stream);
  }
  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    first_.serialize(io);
    second_.serialize(io);
  }

 protected:
  First first_;
  Second second_;
};

template <class First, class Second>
struct Cycle : Pair<First, Second> {
  template <class State>
  LOCKSTEP_FN void step(State& state, Tally& tally, const Stream& stream, Mask active) {
    this->first_.step(state, tally, stream, active);
    this->second_.step(state, tally, stream, active);
  }
};

/// Each chain chooses for itself. The chance of `First` is at `Offset` in the tuning array.
template <int Site, int Offset, class First, class Second>
struct Mix : Pair<First, Second> {
  template <class State>
  LOCKSTEP_FN void step(State& state, Tally& tally, const Stream& stream, Mask active) {
    const Mask first = choice_(stream.at_site(Site)) < state.tuning[Offset];
    if (any(active && first)) this->first_.step(state, tally, stream, active && first);
    if (any(active && !first)) this->second_.step(state, tally, stream, active && !first);
  }

 private:
  PerStep<Uniforms, Purpose::kChoice> choice_;
};

}  // namespace lockstep
