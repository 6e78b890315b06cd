// A --sampler, checked against a model and laid out for the kernel.
#pragma once

#include <array>
#include <optional>

#include "adapt/metric.hpp"
#include "io/inputs.hpp"
#include "language/code.hpp"
#include "plan/samplers/spec.hpp"

namespace lockstep {

inline constexpr u64 kDefaultChains = 1024;

/// What a model offers to samplers.
struct ModelTraits {
  std::string name{};
  int dim = 0;
  std::vector<Variable> parameters{};
  bool gradient = true;
  bool conditionals = false;
  bool approximation = false;
  bool parts = false;
  bool bounds = false;

  std::vector<std::string> coordinate_names() const;
};

/// One sampler of a composition.
struct Move {
  std::string header;                          ///< In kernels/.
  std::string method;                          ///< The class template.
  std::map<std::string, std::string> options;  ///< Members of `DefaultOptions`, with their values in C++.
  std::array<double, kKnobs> knobs{};
  std::vector<double> extras;
  std::vector<bool> free;  ///< The coordinates that it moves.
  MetricKind metric = MetricKind::kUnit;
  HostFrame frame;  ///< Unless it follows the ensemble's.

  bool uses_gradient = false;
  bool follows_frame = false;
  bool needs_spread = false;  ///< The frame must have the ensemble's own covariance.
  bool tunes_step = false;
  bool harmonic = false;  ///< The step is tuned on the harmonic mean of the acceptance, which heeds the worst chains.
  bool tunes_duration = false;
  bool persistent = false;
  bool biased = false;

  bool is_tuned() const { return follows_frame || tunes_step || tunes_duration; }
  int size() const {
    return kKnobs + frame_size(metric, static_cast<int>(free.size())) + static_cast<int>(extras.size());
  }
};

struct SamplerPlan {
  Spec spec;
  int dim = 0;
  bool has_gradient = true;
  std::vector<Move> moves;                      ///< In the order that they are written.
  MetricKind geometry = MetricKind::kDiagonal;  ///< Of the frame in which the ensemble is surveyed.

  bool is_tuned() const;
  bool is_biased() const;
  bool keeps_gradient() const;
  /// Whether a step is a whole trajectory or sweep, so that few are needed.
  bool takes_long_steps() const;
  u32 state_rows() const;
  u32 survey_rows() const;

  /// C++ that defines `Options0`, `Options1`, ... and `Sampler` for a model's type.
  std::string definitions(const std::string& model) const;
  std::string chain_type(int diagnostics_row) const;
  /// The tuning array, for the ensemble's `frame` and the moves' knobs as they stand.
  std::vector<double> tuning(const std::array<double, kSurveyKnobs>& survey, const std::vector<double>& direction,
                             const HostFrame& frame) const;
  /// The spec, with the values that were tuned.
  std::string describe() const;
};

/// A `traced` sampler only follows one trajectory, so it may use integrators that cannot sample.
SamplerPlan plan_sampler(const std::string& text, const ModelTraits& model, Inputs& inputs, u64 chains,
                         bool traced = false);

}  // namespace lockstep
