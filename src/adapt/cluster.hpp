// Gaussians fitted to points, and how to split one in two.
#pragma once

#include <vector>

#include "adapt/metric.hpp"

namespace lockstep {

using Points = std::vector<const double*>;

/// A Gaussian, with the points that it was fitted to. It becomes a component of tempering's reference.
class Cluster {
 public:
  /// No variance is less than a billionth of that in `floor`.
  Cluster(Points own, std::size_t dim, bool dense, const std::vector<double>& floor);

  void widen(double factor);
  /// From the centre, in standard deviations.
  double squared_distance(const double* point) const;
  /// Of a point that belongs to this cluster, but for the number of all points.
  double log_likelihood(const double* point) const;
  double log_likelihood() const;

  Points points;
  Metric metric;
  std::vector<double> variances;
  std::vector<double> inverse;  ///< Of the metric's factor.
  double log_height = 0;        ///< The log of its density at the centre.

 private:
  /// The lower triangle or the diagonal, like the metric.
  std::vector<double> lower_covariance() const;
  /// Replaces the metric's diagonal factor, if the covariance is positive definite.
  void add_correlations(std::vector<double> covariance);
};

/// Two clusters, if they are likelier than one by more than Schwarz's criterion asks, and otherwise none.
std::vector<Cluster> split_in_two(const Cluster& whole, const std::vector<double>& floor);

}  // namespace lockstep
