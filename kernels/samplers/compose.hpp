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
  Rows terms;
  bool adapting;
  bool own_steps;  ///< Each chain scales the step by a factor of its own.
  u32 following;
  bool described;  ///< As in `Transition`.
  Point<Model> point;
  Info latest{nowhere(), 0};  ///< Of the sampler that ran last, if steps are `described`.
};

/// One sampler, with what all of them need: its step size, its counts, and its terms for the adapters.
template <class State, template <class, class> class Method, class Config>
class Single {
  using Model = typename State::Target;

 public:
  LOCKSTEP_FN void start(const Stream& stream) {
    step_scale_ = 1;
    method_.start(stream.at_site(Config::kSite));
  }

  LOCKSTEP_FN void step(State& state, Tally& tally, const Stream& stream, Mask active) {
    const Tuning<Model, Config> tuning(state.tuning);
    const bool adapting = Config::kAdapts && state.adapting;
    Transition transition{.stream = stream.at_site(Config::kSite),
                          .active = active,
                          .step = 0,
                          .adapting = adapting,
                          .early = adapting && state.own_steps,
                          .following = state.following,
                          .described = state.described};
    if constexpr (Config::kStepped) transition.step = step_size(state, tuning, transition);

    Info info = method_.step(state.model, tuning, transition, state.point);
    if constexpr (State::kKeepsGradient && !Method<Model, Config>::kUsesGradient) {
      Coordinates<Model> gradient;
      state.model.gradient(state.point.x, gradient);
      assign_where(active, gradient, state.point.gradient);
      info.gradients += 1;
    }
    if (state.described) state.latest = info;
    count(tally.proposed, active);
    count(tally.accepted, info.accepted);
    count(tally.diverged, active && info.diverged);
    count(tally.non_finite, active && !(info.log_ratio < infinity()));
    count(tally.gradients, active, info.gradients);
    if constexpr (Config::kAdapts) {
      if (adapting) state.terms.put(Config::tried(), indicator(active));
      if constexpr (Config::kStepped) {
        if (adapting) write_terms(state.terms, tuning, info, transition);
        if (!adapting) step_scale_ = 1;  // For another round of warm-up.
      }
    }
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    if constexpr (Config::kAdapts && Config::kStepped) io(Config::step_scale(), step_scale_);
    method_.serialize(io);
  }

 private:
  /// 1, or in one step of twelve a factor that is up to 20 times smaller. It reaches some way into a funnel.
  LOCKSTEP_FN static Real sometimes_smaller(const Stream& stream) {
    constexpr int kLogRange = 3;
    constexpr int kOneIn = 12;
    const Real uniform = PerStep<Uniforms, Purpose::kSmallerStep>()(stream);
    return exp(min(kOneIn * kLogRange * uniform - kLogRange, 0));
  }

  LOCKSTEP_FN Real step_size(const State& state, const Tuning<Model, Config>& tuning, const Transition& transition) {
    Real size = tuning.step();
    if (transition.early) size *= step_scale_;
    if constexpr (Config::kJittered) size *= fma(2 * jitter_(transition.stream) - 1, tuning.jitter(), 1);
    if constexpr (requires { Config::kSometimesSmaller; }) size *= sometimes_smaller(transition.stream);
    if constexpr (Config::kScaleBy >= 0) {
      const Real scale = coordinate(state.point.x, Config::kScaleBy);
      size *= Config::kScaleIsLog ? exp(scale) : abs(scale);
    }
    return size;
  }

  /// Early in warm-up, chains are in regions of very different curvature, so each also adapts a scale for its own step.
  /// Later the scale only shows how long the chain has been rejecting.
  LOCKSTEP_FN void write_terms(const Rows& terms, const Tuning<Model, Config>& tuning, const Info& info,
                               const Transition& transition) {
    const Mask active = transition.active;
    constexpr Scalar kDead = 0.02;  // A harmonic mean would follow the worst chain alone.
    constexpr Scalar kGain = 2;     // A chain that always rejects shrinks its step a hundredfold in three tries.
    const Real rate = select(active && !info.retried && info.log_ratio < infinity(), exp(min(info.log_ratio, 0)), 0);
    const Real scaled = select(info.accepted && to_mask(!transition.early), 1,
                               step_scale_ * exp(kGain * (rate - tuning.target_acceptance())));
    step_scale_ = select(active, max(min(scaled, tuning.most_step_scale()), 1e-15), step_scale_);
    terms.put(Config::acceptance(), rate);
    terms.put(Config::alive(), indicator(rate > kDead));
    terms.put(Config::inverse_acceptance(), select(rate > kDead, 1 / rate, 0));
    terms.put(Config::log_step_scale(), select(active, log(step_scale_), 0));
    if constexpr (requires { Config::retried(); }) {
      terms.put(Config::retried(), indicator(info.retried));
      terms.put(Config::rescued(), indicator(info.rescued));
    }
    if constexpr (requires { Config::criterion(); })
      terms.put(Config::criterion(), select(is_finite(info.criterion), rate * info.criterion, 0));
  }

  Method<Model, Config> method_;
  Real step_scale_ = 1;
  PerStep<Uniforms, Purpose::kJitter> jitter_;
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

/// Each chain chooses for itself, and takes `First` with the `chance` in `Config`.
template <class Config, class First, class Second>
struct Mix : Pair<First, Second> {
  template <class State>
  LOCKSTEP_FN void step(State& state, Tally& tally, const Stream& stream, Mask active) {
    const Mask first = choice_(stream.at_site(Config::kSite)) < Config{state.tuning}.chance();
    if (any(active && first)) this->first_.step(state, tally, stream, active && first);
    if (any(active && !first)) this->second_.step(state, tally, stream, active && !first);
  }

 private:
  PerStep<Uniforms, Purpose::kChoice> choice_;
};

}  // namespace lockstep
