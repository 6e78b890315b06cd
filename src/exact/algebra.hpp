// The dense linear algebra of finite chains, by Eigen. Matrices are n x n, by rows.
#pragma once

#include <cstdint>
#include <vector>

namespace lockstep::exact {

std::vector<double> inverse(const std::vector<double>& matrix, std::size_t n);
/// From the largest down.
std::vector<double> eigenvalue_moduli(const std::vector<double>& matrix, std::size_t n, bool symmetric);
/// row P^power, for a matrix whose rows sum to 1.
std::vector<double> times_stochastic_power(std::vector<double> row, const std::vector<double>& matrix,
                                           std::uint64_t power);

}  // namespace lockstep::exact
