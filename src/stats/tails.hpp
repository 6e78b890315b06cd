// How heavy the tails of a law are.
#pragma once

#include <vector>

#include "lockstep/summary.hpp"

namespace lockstep {

/// The test also asks that a few draws dominate the variance, which makes false alarms far rarer than its risk. So it
/// may be given this many times the risk that is wanted.
inline constexpr double kRiskOfTailTest = 25;

struct Tail {
  double k = kUnknown;   ///< The shape of a generalised Pareto law: there is no variance from 1/2, and no mean from 1.
  double size = 0;       ///< The independent draws that it rests on.
  double dominance = 0;  ///< The share of the variance that the ten or so farthest independent draws hold.

  /// Whether the mean or its error cannot be trusted, when a light tail may be taken for heavy with chance `risk`.
  bool is_heavy(double risk) const;
};

/// The worse of the two tails of finite `values`, by the method of Zhang and Stephens (2009) with the
/// prior of Vehtari and others (2024). `efficiency` is the share of them that is as good as independent. The shape is
/// unknown where a tail has ties or too few values.
Tail worse_tail(const std::vector<double>& values, double efficiency);

}  // namespace lockstep
