// Bounds on the mass of the region that some chains are in. Its log is their mean log density plus their entropy, and
// the entropy lies between what their gradients and what their covariance allow, whatever the correlations or the
// shape: -log det E[g g'] / 2 <= entropy <= log det Cov[x] / 2, up to a constant (Stam's inequality; the Gaussian's
// maximum). By Hadamard's inequality the diagonals alone give bounds too, only wider.
#pragma once

#include <optional>

#include "adapt/adapter.hpp"

namespace lockstep {

/// The adapted chains at one level of log density. Restarts ask it whether their region can hold any mass.
class Band {
 public:
  Band(const Adaptation& adaptation, Population& population, const Levels& levels, u32 level);

  double count() const { return count_; }
  double log_density() const { return log_density_; }
  const std::vector<double>& centre() const { return centre_; }
  /// NaN if there is no sound bound.
  double least_log_mass() const;
  /// Too few chains to show their region's shape are given at least that of the `best` band.
  double most_log_mass(const Band& best) const;
  /// What the log density has still to gain, if the chains are more scattered than their mode is wide.
  double climb() const { return climb_; }

 private:
  void measure_means(Population& population, const SelectLevel& pass);
  void measure_spread(Population& population, const SelectLevel& pass);

  double count_ = 0;
  double log_density_ = 0;
  double climb_ = 0;
  std::vector<double> centre_;
  std::vector<double> variances_;
  std::vector<double> squared_slopes_;  ///< Empty without gradients.
  /// Half the log determinants of Cov[x] and of E[g g'], where there are chains enough for them.
  std::optional<double> covariance_;
  std::optional<double> information_;
};

}  // namespace lockstep
