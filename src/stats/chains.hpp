// What the moments of independent chains say about one series.
#pragma once

#include <vector>

#include "stats/basic.hpp"
#include "stats/recorder.hpp"

namespace lockstep {

/// Each chain's mean, and mean square, over a stretch of steps. Both are of values less the series' shift.
class Stretch {
 public:
  /// `before` and `after` hold the moments at the two ends, `steps` apart. `before` is empty at the start of a run.
  Stretch(const Kernel& kernel, u32 series, const std::vector<double>& before, const std::vector<double>& after,
          u64 steps);

  u64 chains() const { return chains_; }
  double steps() const { return steps_; }
  double mean(u64 chain) const { return change(sums_ + chain); }
  double mean_square(u64 chain) const { return change(squares_ + chain); }
  double variance_about(u64 chain, double centre) const {
    return mean_square(chain) - centre * (2 * mean(chain) - centre);
  }
  /// False for a chain that blew up.
  bool is_finite(u64 chain) const;

 private:
  double change(u64 at) const { return (after_[at] - (before_.empty() ? 0 : before_[at])) / steps_; }

  const std::vector<double>& before_;
  const std::vector<double>& after_;
  u64 chains_;
  u64 sums_;
  u64 squares_;
  double steps_;
};

struct Pooled {
  Spread means;         ///< Of the chains that stayed finite.
  double variance = 0;  ///< Of all their values about the grand mean.
  double within = 0;    ///< The mean of their sample variances.
};

Pooled pool_chains(const Stretch& stretch);

struct Nested {
  double rhat = kUnknown;
  /// The variance between superchains over what independent chains would give: Fisher's F if starts are forgotten.
  double ratio = kUnknown;
  double superchains = 0;
  double size = 1;
};

/// Margossian and others (2024), over the superchains that kernels/arguments.hpp defines.
Nested nested_rhat(const Stretch& stretch, double within);

/// How far the chains' means, and their variances about `centre`, differ between two stretches. The differences of
/// independent chains are independent, whatever the autocorrelation.
struct Change {
  Spread mean;
  Spread variance;
};

Change compare_stretches(const Stretch& earlier, const Stretch& later, double centre);

}  // namespace lockstep
