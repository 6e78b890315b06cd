#include "adapt/metric.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

namespace lockstep {
namespace {

using Matrix = Eigen::MatrixXd;

Matrix from_rows(const std::vector<double>& values, int dim) {
  return Eigen::Map<const Matrix>(values.data(), dim, dim).transpose();
}

std::vector<double> to_rows(const Matrix& matrix) {
  const Matrix transposed = matrix.transpose();
  return {transposed.data(), transposed.data() + transposed.size()};
}

Matrix product(const Matrix& a, const Matrix& b) { return a * b; }

/// Applies `function` to the eigenvalues of a symmetric matrix.
Matrix spectral(const Matrix& matrix, const std::function<double(double)>& function) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
  Matrix scaled = solver.eigenvectors();
  for (long k = 0; k < scaled.cols(); ++k) scaled.col(k) *= function(solver.eigenvalues()(k));
  return product(scaled, solver.eigenvectors().transpose());
}

}  // namespace

HostFrame HostFrame::unit(int dim, bool dense) {
  return {dense, std::vector<double>(dim), dense ? to_rows(Matrix::Identity(dim, dim)) : std::vector<double>(dim, 1)};
}

HostFrame HostFrame::from_covariance(const std::vector<double>& covariance, int dim) {
  const Matrix matrix = from_rows(covariance, dim);
  const Eigen::LLT<Matrix> cholesky(matrix);
  const bool valid = cholesky.info() == Eigen::Success && matrix.isApprox(from_rows(covariance, dim).transpose(), 1e-6);
  return {true, std::vector<double>(dim), valid ? to_rows(cholesky.matrixL()) : std::vector<double>()};
}

HostFrame HostFrame::marginal() const {
  if (!dense) return *this;
  HostFrame diagonal{false, centre, std::vector<double>(centre.size())};
  for (std::size_t i = 0; i < factor.size(); ++i) diagonal.factor[i / centre.size()] += factor[i] * factor[i];
  for (double& scale : diagonal.factor) scale = std::sqrt(scale);
  return diagonal;
}

void HostFrame::append_to(std::vector<double>& tuning) const {
  tuning.insert(tuning.end(), centre.begin(), centre.end());
  tuning.insert(tuning.end(), factor.begin(), factor.end());
  if (!dense) {
    for (const double scale : factor) tuning.push_back(scale == 0 ? 0 : 1 / scale);
    return;
  }
  Matrix inverse = Matrix::Identity(dim(), dim());
  from_rows(factor, dim()).triangularView<Eigen::Lower>().solveInPlace(inverse);
  for (const double value : to_rows(inverse)) tuning.push_back(value);
}

void HostFrame::recentre(const std::vector<double>& z) {
  const std::size_t n = centre.size();
  for (std::size_t i = 0; i < factor.size(); ++i) centre[dense ? i / n : i] += factor[i] * z[i % n];
}

void HostFrame::adapt(const std::vector<double>& positions, const std::vector<double>& gradients, double most_change,
                      double most_spread) {
  const auto inverse_root = [&](double value) {
    return 1 / std::max(std::sqrt(std::max(value, 0.0)), 1 / (most_spread * most_spread));
  };
  const auto bounded = [&](double variance) {
    return std::clamp(variance, 1 / (most_change * most_change), most_change * most_change);
  };
  if (!dense) {
    for (std::size_t i = 0; i < factor.size(); ++i) {
      const double variance = positions[i] * inverse_root(positions[i] * gradients[i]);
      if (variance > 0 && std::isfinite(variance)) factor[i] *= std::sqrt(bounded(variance));
    }
    return;
  }
  // The geometric mean of the positions' covariance and the inverse of the gradients'.
  const Matrix root =
      spectral(from_rows(positions, dim()), [](double value) { return std::sqrt(std::max(value, 0.0)); });
  const Matrix middle = spectral(product(product(root, from_rows(gradients, dim())), root), inverse_root);
  const Matrix mean = product(product(root, middle), root);
  if (!std::isfinite(mean.sum()) || mean.trace() <= 0) return;
  const Eigen::LLT<Matrix> cholesky(spectral(mean, bounded));
  if (cholesky.info() == Eigen::Success) factor = to_rows(product(from_rows(factor, dim()), cholesky.matrixL()));
}

}  // namespace lockstep
