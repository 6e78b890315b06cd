// A sampler on a model, as a process.
#pragma once

#include "kernels/samplers/centring.hpp"
#include "kernels/samplers/compose.hpp"

namespace lockstep {

/// Channels: what the model reports. `Config` has the point's fields, and the metric in which adapters see the
/// ensemble.
template <class State, class Sampler, class Config>
class Sampling {
  using Model = typename State::Target;
  static constexpr int kN = Model::kDim;
  static constexpr bool kTempered = requires { Model::kTempered; };

 public:
  Tally tally;

  LOCKSTEP_FN explicit Sampling(const Context& context)
      : state_{make_model(context), context.tuning, Rows(nullptr), false, false, 0, describes_steps(context), {}},
        arguments_(context.arguments) {}

  /// Chains of one superchain draw the same start. A start that is not finite or is wild is drawn
  /// again, and unless a radius is given, later attempts look both nearer and further.
  /// Chains that scout for modes have starts of their own, from 1/4 to 33 times as far out.
  LOCKSTEP_FN void start(const Stream& stream) {
    constexpr u32 kAttempts = 200;
    const auto radius = static_cast<Scalar>(arguments_->start_radius);
    Stream shared = stream;
    if (!kTempered) shared.chain = stream.chain & ~(kChainsPerGroup - kStartsPerGroup);
    Mask searching = everywhere();
    Point<Model>& point = state_.point;
    for (u32 attempt = 0; attempt < kAttempts && any(searching); ++attempt) {
      Vector<kN> x;
      draw_vector<Uniforms>(shared.at_step(stream.step * kAttempts + attempt), Purpose::kStart, x);
      const Real reach =
          attempt < 50 ? (kTempered && attempt < 10 ? exp(Real(0.7) * to_real(as_int(stream.chain & 7) - 2)) : Real(1))
                       : exp(Real(attempt % 25) * Real(0.7) - 5);
      for_each<kN>([&](Index i) LOCKSTEP_LAMBDA {
        const Real candidate = disperse(state_.model, i.id, 2 * x[i] - 1);
        const Real suggested = reach * (attempt >= 50 && attempt % 50 >= 25 ? abs(candidate) : candidate);
        x[i] = radius < 0 ? suggested : radius * (2 * x[i] - 1);
      });
      assign_where(searching, x, point.x);
      refresh();
      searching = searching && !(is_finite(point.log_density) && !is_wild());
    }
    sampler_.start(stream);
  }

  /// A point whose gradient is not finite is no use to a sampler that needs it, so its log density becomes NaN.
  LOCKSTEP_FN void refresh() {
    Point<Model>& point = state_.point;
    if constexpr (State::kKeepsGradient) {
      point.log_density = evaluate(state_.model, point.x, point.gradient);
      point.log_density += sum<kN>([&](Index i) LOCKSTEP_LAMBDA { return 0 * point.gradient[i]; });
    } else {
      point.log_density = state_.model.log_density(point.x);
    }
  }

  LOCKSTEP_FN Real potential() const requires(kTempered) { return state_.model.potential(state_.point.x); }
  LOCKSTEP_FN void draw_reference(const Stream& stream) requires(kTempered) {
    state_.model.draw_reference(stream, state_.point.x);
    sampler_.start(stream);
  }

  /// So many steps will follow the next, with nothing else to move the chain.
  LOCKSTEP_FN void expect(u32 steps) { state_.following = steps; }

  LOCKSTEP_FN void step(const Stream& stream) {
    diverged_before_ = tally.diverged;
    sampler_.step(state_, tally, stream, everywhere());
  }

  LOCKSTEP_FN auto observe([[maybe_unused]] const Stream& stream, const Rows& out) const {
    if constexpr (requires { state_.model.report(state_.point.x, stream, out); }) {
      return state_.model.report(state_.point.x, stream, out);
    } else {
      out.put(0, state_.point.x);
    }
  }

  /// In its last step. Only a sampler that follows gradients can.
  LOCKSTEP_FN Mask has_diverged() const requires(State::kKeepsGradient) { return tally.diverged > diverged_before_; }

  /// The first so many of the `Diagnostic`s.
  LOCKSTEP_FN void diagnose(const Rows& out, int count) const {
    out.put(kLogDensity, state_.point.log_density);
    out.put(kDiverged, indicator(tally.diverged > diverged_before_));
    if (count == kBasicDiagnostics) return;
    const Info& latest = state_.latest;
    out.put(kEnergy, latest.energy);
    out.put(kAcceptance, select(latest.log_ratio < infinity(), exp(min(latest.log_ratio, 0)), 0));
    out.put(kGradients, to_real(latest.gradients));
  }

  /// A sampler in a mix writes nothing in a step that no chain gives it, so the samplers' terms start at 0.
  LOCKSTEP_FN void begin_adaptation(const Rows& terms) requires(Config::kAdapts) {
    for (int row = 0; row < Config::kSamplerTerms; ++row) terms.put(row, 0);
    state_.terms = terms;
    state_.adapting = true;
    state_.own_steps = Config{state_.tuning}.own_steps() != 0;
  }

  /// Whitened positions and gradients, times the root of a weight that caps what a far-off chain can contribute.
  LOCKSTEP_FN void write_terms() requires(Config::kAdapts) {
    const Tuning<Model, Config> tuning(state_.tuning);
    const Rows& terms = state_.terms;
    Vector<kN> z;
    Vector<kN> slope;
    if constexpr (requires { typename Config::CentringTables; }) {
      Point<Recentred<Model, typename Config::CentringTables>> recentred;
      recentre(state_.tuning, state_.point, recentred);
      whiten(tuning, recentred, z, slope);
    } else {
      if constexpr (Differentiable<Model> && !State::kKeepsGradient)
        state_.model.gradient(state_.point.x, state_.point.gradient);
      whiten(tuning, state_.point, z, slope);
    }
    const Real position_norm = dot(z, z) + Real(1e-30);
    const Real slope_norm = dot(slope, slope) + Real(1e-30);
    const Mask usable = is_finite(position_norm + slope_norm) && !is_wild();
    const Real weight = min(1, min(tuning.position_limit() / position_norm, tuning.gradient_limit() / slope_norm));
    const Real root = select(usable, sqrt(weight), 0);
    for_each<kN>([&](Index i) LOCKSTEP_LAMBDA {
      z[i] = select(usable, root * z[i], 0);
      slope[i] = select(usable, root * slope[i], 0);
    });
    terms.put(Config::present(), 1);
    terms.put(Config::gradients(), to_real(tally.gradients));
    terms.put(Config::usable(), indicator(usable));
    terms.put(Config::root_weight(), root);
    terms.put(Config::log_position_norm(), select(usable, log(position_norm), 0));
    terms.put(Config::log_gradient_norm(), select(usable, log(slope_norm), 0));
    terms.put(Config::projection(), sum<kN>([&](Index i) LOCKSTEP_LAMBDA { return z[i] * tuning.direction()[i.id]; }));
    terms.put(Config::whitened_position(), z);
    terms.put(Config::whitened_gradient(), slope);
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Config::position(), state_.point.x);
    io(Config::log_density(), state_.point.log_density);
    if constexpr (requires { Config::gradient(); }) io(Config::gradient(), state_.point.gradient);
    sampler_.serialize(io);
  }

 private:
  LOCKSTEP_FN static bool describes_steps(const Context& context) {
    const Recording& wanted = context.arguments->recording;
    return wanted.channels > wanted.measured + kBasicDiagnostics;
  }

  template <class Seen>
  LOCKSTEP_FN static void whiten(const Tuning<Model, Config>& tuning, const Point<Seen>& point, Vector<kN>& z,
                                 Vector<kN>& slope) {
    tuning.metric.whiten(point.x, z);
    fill(0, slope);
    if constexpr (Differentiable<Model>) tuning.metric.pull(1, point.gradient, slope);
  }

  /// Whether the chain is so far below the others that its gradient would swamp theirs. See src/run/start.cpp.
  LOCKSTEP_FN Mask is_wild() const {
    if constexpr (Config::kAdapts && !kTempered) {
      return state_.point.log_density < Config{state_.tuning}.least_log_density();
    } else {
      return nowhere();
    }
  }

  LOCKSTEP_FN static Model make_model(const Context& context) {
    if constexpr (kTempered) {
      return Model(context);
    } else {
      return Model(context.data);
    }
  }

  State state_;
  Sampler sampler_;
  const Arguments* arguments_;
  Int diverged_before_ = 0;
};

}  // namespace lockstep
