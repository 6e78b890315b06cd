// The host's side of kernels/samplers/frame.hpp: whitened coordinates, and how they are estimated.
#pragma once

#include <vector>

#include "kernels/arguments.hpp"

namespace lockstep {

/// x = centre + L z.
struct HostFrame {
  bool dense = false;
  std::vector<double> centre;
  std::vector<double> factor;  ///< L: lower-triangular by rows if dense, and otherwise its diagonal.

  static HostFrame unit(int dim, bool dense);
  /// From a covariance matrix by rows. Nothing in `factor` if that is not symmetric and positive definite.
  static HostFrame from_covariance(const std::vector<double>& covariance, int dim);

  int dim() const { return static_cast<int>(centre.size()); }
  /// The diagonal frame with the same variances.
  HostFrame marginal() const;
  /// Appends the centre, L and its inverse.
  void append_to(std::vector<double>& tuning) const;
  /// Moves the centre to the point whose whitened coordinates are `z`.
  void recentre(const std::vector<double>& z);

  /// Takes the covariances of whitened positions and gradients, whole or as diagonals like the frame, and makes their
  /// "ratio" the identity. That is exact for a Gaussian target whatever the law of the points, so it is good long
  /// before equilibrium. No scale changes by more than `most_change`, or exceeds `most_spread` ensemble spreads.
  void adapt(const std::vector<double>& positions, const std::vector<double>& gradients, double most_change,
             double most_spread);
};

}  // namespace lockstep
