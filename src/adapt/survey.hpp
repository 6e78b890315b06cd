// The sums over the ensemble that tuning sees, and nothing else.
#pragma once

#include "backend/ensemble.hpp"
#include "plan/samplers/sampler_plan.hpp"

namespace lockstep {

/// Tuning looks at so many of the first chains, which is plenty, so its cost does not grow with the ensemble.
inline constexpr u32 kSurveyedChains = 4096;

/// Weighted sums of whitened positions and gradients, and of their products, over one or more iterations.
class Scatter {
 public:
  Scatter(int dim, bool dense);

  std::vector<double>& sums() { return sums_; }
  double weight() const { return sums_[0]; }
  std::vector<double> mean_position() const;
  /// Whole or as a diagonal, as `HostFrame::adapt` takes it.
  std::vector<double> covariance(bool of_gradients) const;
  /// The rows whose products fill `sums`, given the row of the first position.
  std::vector<RowPair> pairs(u32 first_position) const;

 private:
  std::size_t dim_;
  bool dense_;
  std::vector<double> sums_;
};

/// One iteration's sums.
class Survey {
 public:
  explicit Survey(const SamplerPlan& sampler);

  /// Takes a step. If `scatter` is given, adds to it.
  void take(Ensemble& ensemble, u64 step, Scatter* scatter);

  double mean(SurveyRow row) const { return sums_[row] / sums_[kOne]; }
  double of_move(std::size_t move, MoveRow row) const { return sums_[kSurveyRows + move * kMoveRows + row]; }
  /// Coordinate k of the whitened covariance times the direction that the tuning array held.
  double stretched(int k) const { return sums_[first_position_ + k] / sums_[kRootWeight]; }

 private:
  u32 first_position_;
  std::vector<RowPair> pairs_;
  std::vector<double> sums_;
};

}  // namespace lockstep
