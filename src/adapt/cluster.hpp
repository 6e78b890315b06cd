// Gaussians fitted to points, and how to split one in two.
#pragma once

#include <vector>

#include "adapt/metric.hpp"

namespace lockstep {

using Points = std::vector<const double*>;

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
  std::vector<double> inverse;
  double log_height = 0;
};

/// Two clusters, if they are likelier than one by more than Schwarz's criterion asks, and otherwise none.
std::vector<Cluster> split_in_two(const Cluster& whole, const std::vector<double>& floor);

}  // namespace lockstep
