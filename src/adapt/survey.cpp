#include "adapt/survey.hpp"

namespace lockstep {

// The sums are the total weight, and then for positions and for gradients: each coordinate, and its products with
// itself or, if dense, with those up to itself.

Scatter::Scatter(int dim, bool dense) : dim_(dim), dense_(dense), sums_(pairs(0).size()) {}

std::vector<RowPair> Scatter::pairs(u32 first_position) const {
  std::vector<RowPair> all = {{kRootWeight, kRootWeight}};
  const auto dim = static_cast<u32>(dim_);
  for (const u32 first : {first_position, first_position + dim}) {
    for (u32 i = 0; i < dim; ++i) all.push_back({kRootWeight, first + i});
    for (u32 i = 0; i < dim; ++i)
      for (u32 j = dense_ ? 0 : i; j <= i; ++j) all.push_back({first + i, first + j});
  }
  return all;
}

std::vector<double> Scatter::mean_position() const {
  std::vector<double> mean(dim_);
  for (std::size_t i = 0; i < dim_; ++i) mean[i] = sums_[1 + i] / weight();
  return mean;
}

std::vector<double> Scatter::covariance(bool of_gradients) const {
  const double* totals = &sums_[1 + (of_gradients ? sums_.size() / 2 : 0)];
  const double* product = totals + dim_;
  std::vector<double> result(dense_ ? dim_ * dim_ : dim_);
  for (std::size_t i = 0; i < dim_; ++i) {
    for (std::size_t j = dense_ ? 0 : i; j <= i; ++j) {
      const double value = (*product++ - totals[i] * totals[j] / weight()) / weight();
      result[dense_ ? i * dim_ + j : i] = result[dense_ ? j * dim_ + i : i] = value;
    }
  }
  return result;
}

Survey::Survey(const SamplerPlan& sampler) : first_position_(sampler.survey_rows() - 2 * sampler.dim) {
  for (u32 row = 0; row < first_position_; ++row) pairs_.push_back({row == kRootWeight ? row : u32{kOne}, row});
  for (int k = 0; k < sampler.dim; ++k) pairs_.push_back({kProjection, first_position_ + k});
}

void Survey::take(Ensemble& ensemble, u64 step, Scatter* scatter) {
  std::vector<RowPair> pairs = scatter == nullptr ? std::vector<RowPair>() : scatter->pairs(first_position_);
  pairs.insert(pairs.begin(), pairs_.begin(), pairs_.end());
  sums_ = ensemble.survey(step, kSurveyedChains, pairs);
  for (std::size_t k = pairs_.size(); k < sums_.size(); ++k) scatter->sums()[k - pairs_.size()] += sums_[k];
}

}  // namespace lockstep
