#include "adapt/band.hpp"

#include <algorithm>
#include <cmath>

#include "base/linear_algebra.hpp"

namespace lockstep {
namespace {

/// Beyond this, whole matrices for each level would cost more than the steps between rounds.
constexpr u32 kMostDenseInBand = 64;
/// The terms of `SelectLevel` are whether a chain is in the band, its log density, its position and its gradient.
constexpr u32 kChosenTerm = 0;
constexpr u32 kFirstPositionTerm = 2;

/// Adds the products of `dim` terms from `first` on: the lower triangle, or only the diagonal.
void add_products(u32 first, u32 dim, bool dense, std::vector<RowPair>& pairs) {
  for (u32 i = 0; i < dim; ++i)
    for (u32 j = dense ? 0 : i; j <= i; ++j) pairs.push_back({first + i, first + j});
}

struct SecondMoments {
  std::vector<double> diagonal;
  std::optional<double> half_log_determinant;  ///< If the whole matrix was summed, and is positive definite.
};

/// Reads the sums that `add_products` asked for, and moves `next` past them. `margin` is added to the determinant.
SecondMoments read_products(const double*& next, u32 dim, bool dense, double divisor, double margin) {
  SecondMoments moments;
  if (!dense) {
    for (u32 i = 0; i < dim; ++i) moments.diagonal.push_back(*next++ / divisor);
    return moments;
  }
  std::vector<double> matrix(std::size_t{dim} * dim);
  for (u32 i = 0; i < dim; ++i) {
    for (u32 j = 0; j <= i; ++j) matrix[i * dim + j] = matrix[j * dim + i] = *next++ / divisor;
    moments.diagonal.push_back(matrix[i * dim + i]);
  }
  const std::vector<double> factor = cholesky(matrix, dim);
  if (factor.empty()) return moments;
  double total = margin;
  for (u32 i = 0; i < dim; ++i) total += std::log(factor[i * dim + i]);
  if (std::isfinite(total)) moments.half_log_determinant = total;
  return moments;
}

}  // namespace

/// A second pass takes the squares about the means, since a band may be narrow and far from zero.
Band::Band(const Adaptation& adaptation, Population& population, const Levels& levels, u32 level) {
  const Field& position = adaptation.state["position"];
  const Field gradient = adaptation.state.has("gradient") ? adaptation.state["gradient"] : Field{.name = "", .size = 0};
  const SelectLevel pass{.levels = levels,
                         .level = level,
                         .log_density_row = adaptation.state["log_density"].row,
                         .position_row = position.row,
                         .dim = position.size,
                         .gradient_row = gradient.row,
                         .gradient_rows = gradient.size};
  measure_means(population, pass);
  if (count_ > 0) measure_spread(population, pass);
}

void Band::measure_means(Population& population, const SelectLevel& pass) {
  std::vector<RowPair> pairs;
  for (u32 term = 0; term < kFirstPositionTerm + pass.dim; ++term) pairs.push_back({kChosenTerm, term});
  const std::vector<double> totals = population.sum(pass, kAdaptedChains, pairs, std::vector<double>(pass.dim + 1));
  count_ = totals[kChosenTerm];
  if (count_ == 0) return;
  log_density_ = totals[1] / count_;
  for (u32 k = 0; k < pass.dim; ++k) centre_.push_back(totals[kFirstPositionTerm + k] / count_);
}

void Band::measure_spread(Population& population, const SelectLevel& pass) {
  constexpr u32 kChainsForEachDimension = 4;  // With fewer, a determinant says little.
  const u32 dim = pass.dim;
  const bool has_gradient = pass.gradient_rows > 0;
  const bool dense = dim <= kMostDenseInBand && count_ >= kChainsForEachDimension * (dim + 1);
  const u32 first_gradient_term = kFirstPositionTerm + dim;
  std::vector<RowPair> pairs;
  add_products(kFirstPositionTerm, dim, dense, pairs);
  add_products(first_gradient_term, pass.gradient_rows, dense, pairs);
  for (u32 k = 0; k < pass.gradient_rows; ++k) pairs.push_back({kFirstPositionTerm + k, first_gradient_term + k});
  std::vector<double> means = {log_density_};
  means.insert(means.end(), centre_.begin(), centre_.end());
  const std::vector<double> sums = population.sum(pass, kAdaptedChains, pairs, means);

  const double* next = sums.data();
  const double margin = dim * dim / (2 * count_);  // A sample's determinant falls short by about half of this.
  const SecondMoments of_positions = read_products(next, dim, dense, count_ - 1, margin);
  variances_ = of_positions.diagonal;
  covariance_ = of_positions.half_log_determinant;
  if (!has_gradient) return;
  const SecondMoments of_gradients = read_products(next, dim, dense, count_, margin);
  squared_slopes_ = of_gradients.diagonal;
  information_ = of_gradients.half_log_determinant;

  // In equilibrium the mean of -(x - centre) . g is the dimension. For a Gaussian it is twice the depth below the peak.
  if (count_ <= 1) return;
  for (u32 k = 0; k < dim; ++k) climb_ -= (next[k] / (count_ - 1) + 1) / 2;
  climb_ = std::fmax(climb_, 0);
}

double Band::least_log_mass() const {
  // Without gradients the covariance must do, less a factor of e for each coordinate in case the region is curved.
  if (squared_slopes_.empty()) return log_density_ + covariance_.value_or(NAN) - static_cast<double>(variances_.size());

  // At a hard boundary the gradients promise more room than the chains take up, so they are held to the variance.
  if (covariance_ && information_) return log_density_ + std::min(*covariance_, -*information_);
  double entropy = 0;
  for (std::size_t k = 0; k < variances_.size(); ++k)
    entropy += std::log(std::min(variances_[k], 1 / squared_slopes_[k])) / 2;
  return log_density_ + entropy;
}

double Band::most_log_mass(const Band& best) const {
  constexpr double kFewChains = 8;  // Their variances may be off by any factor.
  constexpr double kStandardErrors = 3;
  // Chains that have yet to spread over a broad mode have small gradients, and those then tell more than the variance.
  if (covariance_ && squared_slopes_.empty()) return log_density_ + *covariance_;
  if (covariance_ && information_) return log_density_ + std::max(*covariance_, -*information_);

  // The entropy begins with a margin for the error of the variances.
  const auto dim = static_cast<double>(variances_.size());
  const bool are_few = count_ < kFewChains;
  double entropy = are_few ? dim : dim / (count_ - 1) + kStandardErrors * std::sqrt(dim / (2 * (count_ - 1)));
  for (std::size_t k = 0; k < variances_.size(); ++k) {
    const double own = count_ > 1 ? variances_[k] : 0;
    const double borrowed = are_few ? best.variances_[k] : 0;
    const bool has_slope = !squared_slopes_.empty() && squared_slopes_[k] != 0;
    const double by_slope = has_slope ? 1 / squared_slopes_[k] : 0;
    entropy += std::log(std::max({own, borrowed, by_slope})) / 2;
  }
  return log_density_ + entropy;
}

}  // namespace lockstep
