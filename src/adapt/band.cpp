#include "adapt/band.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"

namespace lockstep {
namespace {

constexpr u32 kMostDense =
    64;  ///< Beyond this, whole matrices for each level would cost more than the steps between rounds.

/// Reads a lower triangle of sums, or only its diagonal. Gives half the log determinant of the whole, with `margin`.
std::optional<double> read_matrix(const double*& next, u32 dim, bool dense, double divisor, double margin,
                                  std::vector<double>& diagonal) {
  std::vector<double> matrix(dense ? dim * dim : 0);
  for (u32 i = 0; i < dim; ++i) {
    for (u32 j = 0; dense && j <= i; ++j) matrix[i * dim + j] = matrix[j * dim + i] = next[j] / divisor;
    next += dense ? i + 1 : 1;
    diagonal.push_back(next[-1] / divisor);
  }
  const std::vector<double> factor = dense ? cholesky(matrix, dim) : std::vector<double>();
  if (factor.empty()) return {};
  for (u32 i = 0; i < dim; ++i) margin += std::log(factor[i * dim + i]);
  return std::isfinite(margin) ? std::optional(margin) : std::nullopt;
}

}  // namespace

/// A second pass takes the squares about the means, since a band may be narrow and far from zero.
Band::Band(const Adaptation& adaptation, Population& population, const Levels& levels, u32 level) {
  const Field& position = adaptation.state["position"];
  const u32 dim = position.size;
  const Field gradient = adaptation.state.has("gradient") ? adaptation.state["gradient"] : Field{.name = "", .size = 0};
  const SelectLevel pass{levels,       level,        adaptation.state["log_density"].row, position.row, dim,
                         gradient.row, gradient.size};
  std::vector<RowPair> pairs;
  for (u32 row = 0; row < dim + 2; ++row) pairs.push_back({0, row});
  std::vector<double> means = population.sum(pass, kAdaptedChains, pairs, std::vector<double>(dim + 1));
  count_ = means[0];
  if (count_ == 0) return;
  means.erase(means.begin());
  for (double& mean : means) mean /= count_;
  log_density_ = means[0];
  centre_.assign(means.begin() + 1, means.end());

  const bool dense = dim <= kMostDense && count_ >= 4 * dim + 4;
  pairs.clear();
  for (u32 first = 2; first < 2 + dim + gradient.size; first += dim)
    for (u32 i = 0; i < dim; ++i)
      for (u32 j = dense ? 0 : i; j <= i; ++j) pairs.push_back({first + i, first + j});
  for (u32 i = 0; i < gradient.size; ++i) pairs.push_back({2 + i, 2 + dim + i});
  const std::vector<double> sums = population.sum(pass, kAdaptedChains, pairs, means);
  const double* next = sums.data();
  const double margin = dim * dim / (2 * count_);  // A sample's determinant falls short by about half of this.
  covariance_ = read_matrix(next, dim, dense, count_ - 1, margin, variances_);
  if (gradient.size == 0) return;
  information_ = read_matrix(next, dim, dense, count_, margin, squared_slopes_);
  // In equilibrium the mean of -(x - centre) . g is the dimension, and for a Gaussian it is twice the depth below the
  // peak.
  for (u32 i = 0; i < dim && count_ > 1; ++i) climb_ -= (next[i] / (count_ - 1) + 1) / 2;
  climb_ = std::fmax(climb_, 0);
}

double Band::least_log_mass() const {
  // Without gradients the covariance must do, less a factor of e for each coordinate in case the region is curved.
  if (squared_slopes_.empty()) return log_density_ + covariance_.value_or(NAN) - static_cast<double>(variances_.size());
  // At a hard boundary the gradients promise more room than the chains take up, so each is held to the variance.
  double by_diagonals = 0;
  for (std::size_t k = 0; k < variances_.size(); ++k)
    by_diagonals += std::log(std::min(variances_[k], 1 / squared_slopes_[k])) / 2;
  return log_density_ + (covariance_ && information_ ? std::min(*covariance_, -*information_) : by_diagonals);
}

double Band::most_log_mass(const Band& best) const {
  // Chains that have yet to spread over a broad mode have small gradients, and those then tell more than the variance.
  if (covariance_ && (information_ || squared_slopes_.empty()))
    return log_density_ + std::max(*covariance_, -information_.value_or(INFINITY));
  const auto dim = static_cast<double>(variances_.size());
  const bool few = count_ < 8;
  double entropy =
      few ? dim : dim / (count_ - 1) + 3 * std::sqrt(dim / (2 * (count_ - 1)));  // For the error of the variances.
  for (std::size_t k = 0; k < variances_.size(); ++k) {
    const double by_slope = squared_slopes_.empty() || squared_slopes_[k] == 0 ? 0 : 1 / squared_slopes_[k];
    entropy += std::log(std::max({count_ > 1 ? variances_[k] : 0, few ? best.variances_[k] : 0, by_slope})) / 2;
  }
  return log_density_ + entropy;
}

}  // namespace lockstep
