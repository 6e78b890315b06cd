#include "exact/algebra.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include "base/error.hpp"

namespace lockstep::exact {
namespace {

/// Eigen stores by columns, so this is the transpose. That has the same eigenvalues, and the transposed inverse.
Eigen::MatrixXd transposed(const std::vector<double>& matrix, std::size_t n) {
  return Eigen::Map<const Eigen::MatrixXd>(matrix.data(), static_cast<long>(n), static_cast<long>(n));
}

}  // namespace

std::vector<double> inverse(const std::vector<double>& matrix, std::size_t n) {
  const Eigen::MatrixXd inverted = transposed(matrix, n).inverse();
  return {inverted.data(), inverted.data() + inverted.size()};
}

std::vector<double> eigenvalue_moduli(const std::vector<double>& matrix, std::size_t n, bool symmetric) {
  const auto moduli_from = [](const auto& solver) {
    if (solver.info() != Eigen::Success) fail("the eigenvalues of this matrix did not converge.");
    const Eigen::VectorXd moduli = solver.eigenvalues().cwiseAbs();
    return std::vector<double>(moduli.begin(), moduli.end());
  };
  std::vector<double> moduli =
      symmetric
          ? moduli_from(Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(transposed(matrix, n), Eigen::EigenvaluesOnly))
          : moduli_from(Eigen::EigenSolver<Eigen::MatrixXd>(transposed(matrix, n), false));
  std::sort(moduli.rbegin(), moduli.rend());
  return moduli;
}

std::vector<double> times_stochastic_power(std::vector<double> row, const std::vector<double>& matrix,
                                           std::uint64_t power) {
  Eigen::MatrixXd step = transposed(matrix, row.size());
  Eigen::VectorXd law = Eigen::Map<Eigen::VectorXd>(row.data(), step.rows());
  // A squaring costs as much as about n / 4 steps. Rescaling stops rounding from compounding over 2^40 of them.
  for (; power > row.size() / 2 + 1; power /= 2) {
    if (power % 2 == 1) law = step * law;
    step = step * step;
    for (long column = 0; column < step.cols(); ++column) step.col(column) /= step.col(column).sum();
  }
  for (; power > 0; --power) law = step * law;
  return {law.begin(), law.end()};
}

}  // namespace lockstep::exact
