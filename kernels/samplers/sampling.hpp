// A sampler on a model, as a process.
#pragma once

#include "kernels/samplers/compose.hpp"

namespace lockstep {

/// State: x, the log density, the gradient if it is kept, then the samplers' own. Channels: what the model reports
/// and, at row `Diagnosed` unless that is negative, the log density and whether the last step diverged.
/// `Samplers` counts the single samplers if any of them is tuned, and is 0 otherwise.
template <class State, class Sampler, MetricKind Geometry, int Samplers, int Diagnosed>
class Sampling {
  using Model = typename State::Target;
  static constexpr int kN = Model::kDim;

 public:
  Tally tally;

  LOCKSTEP_FN explicit Sampling(const Context& context)
      : state_{Model(context.data), context.tuning, Rows(nullptr, 0), false, {}} {}

  /// Chains of one superchain draw the same start. Later attempts look both nearer and further.
  LOCKSTEP_FN void start(const Stream& stream) {
    constexpr u32 kAttempts = 200;
    Stream shared = stream;
    shared.chain = stream.chain & ~(kChainsPerGroup - kStartsPerGroup);
    Mask searching = everywhere();
    Point<Model>& point = state_.point;
    for (u32 attempt = 0; attempt < kAttempts && any(searching); ++attempt) {
      Vector<kN> x;
      draw_vector<Uniforms>(shared.at_step(attempt), Purpose::kStart, x);
      const Real reach = attempt < 50 ? Real(1) : exp(Real(attempt % 25) * Real(0.7) - 5);
      for_each<kN>([&](Index i) LOCKSTEP_LAMBDA {
        const Real candidate = disperse(state_.model, i.id, 2 * x[i] - 1);
        x[i] = reach * (attempt >= 50 && attempt % 50 >= 25 ? abs(candidate) : candidate);
      });
      assign_where(searching, x, point.x);
      refresh();
      searching = searching && !is_finite(point.log_density);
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

  LOCKSTEP_FN void step(const Stream& stream) {
    if constexpr (Diagnosed >= 0) diverged_before_ = tally.counts[kDiverged];
    sampler_.step(state_, tally, stream, everywhere());
  }

  LOCKSTEP_FN void observe([[maybe_unused]] const Stream& stream, const Rows& out) const {
    if constexpr (requires { state_.model.report(state_.point.x, stream, out); }) {
      state_.model.report(state_.point.x, stream, out);
    } else {
      out.put(0, state_.point.x);
    }
    if constexpr (Diagnosed >= 0) {
      out.put(Diagnosed, state_.point.log_density);
      out.put(Diagnosed + 1, indicator(tally.counts[kDiverged] > diverged_before_));
    }
  }

  LOCKSTEP_FN void begin_survey(const Rows& rows) requires(Samplers > 0) {
    for (int row = 0; row < Samplers * kMoveRows; ++row) rows.put(kSurveyRows + row, 0);
    state_.survey = rows;
    state_.surveyed = true;
  }

  /// Whitened positions and gradients, times the root of a weight that caps what a far-off chain can contribute.
  LOCKSTEP_FN void survey(const Rows& rows) requires(Samplers > 0) {
    const Scalar* direction = state_.tuning + kSurveyKnobs;
    const Metric<Geometry, kN> frame(direction + kN);
    Vector<kN> z;
    frame.whiten(state_.point.x, z);
    Vector<kN> slope;
    fill(0, slope);
    if constexpr (Differentiable<Model>) {
      if constexpr (!State::kKeepsGradient) state_.model.gradient(state_.point.x, state_.point.gradient);
      frame.pull(1, state_.point.gradient, slope);
    }
    const Real position_norm = dot(z, z) + Real(1e-30);
    const Real slope_norm = dot(slope, slope) + Real(1e-30);
    const Mask usable = is_finite(position_norm + slope_norm);
    const Real weight =
        min(1, min(state_.tuning[kPositionLimit] / position_norm, state_.tuning[kGradientLimit] / slope_norm));
    const Real root = select(usable, sqrt(weight), 0);
    for_each<kN>([&](Index i) LOCKSTEP_LAMBDA {
      z[i] = select(usable, root * z[i], 0);
      slope[i] = select(usable, root * slope[i], 0);
    });
    rows.put(kOne, indicator(usable));
    rows.put(kRootWeight, root);
    rows.put(kLogPositionNorm, select(usable, log(position_norm), 0));
    rows.put(kLogGradientNorm, select(usable, log(slope_norm), 0));
    rows.put(kProjection, sum<kN>([&](Index i) LOCKSTEP_LAMBDA { return z[i] * direction[i.id]; }));
    rows.put(kSurveyRows + Samplers * kMoveRows, z);
    rows.put(kSurveyRows + Samplers * kMoveRows + kN, slope);
  }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(state_.point.x);
    io(state_.point.log_density);
    if constexpr (State::kKeepsGradient) io(state_.point.gradient);
    sampler_.serialize(io);
  }

 private:
  State state_;
  Sampler sampler_;
  Int diverged_before_ = 0;
};

}  // namespace lockstep
