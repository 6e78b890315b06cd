// What the moments of independent chains say about one series.
#pragma once

#include <vector>

#include "stats/basic.hpp"
#include "stats/record.hpp"

namespace lockstep {

/// Each chain's mean, and mean square, over a stretch of steps. Both are of values less the series' shift.
class Stretch {
 public:
  /// The record must have the moments after `from` steps, unless that is 0, and after `to`.
  Stretch(const Record& record, u32 series, u64 from, u64 to);

  u64 chains() const { return chains_; }
  double steps() const { return steps_; }
  double mean(u64 chain) const { return added(sums_, chain) / steps_; }
  double mean_square(u64 chain) const { return added(squares_, chain) / steps_; }
  double variance_about(u64 chain, double centre) const {
    return mean_square(chain) - centre * (2 * mean(chain) - centre);
  }
  /// False for a chain that blew up.
  bool is_finite(u64 chain) const;

 private:
  /// Each chain's running total at the two ends of the stretch. At step 0 there is none.
  struct Totals {
    const double* before = nullptr;
    const double* after = nullptr;
  };

  static double added(const Totals& totals, u64 chain) {
    return totals.before == nullptr ? totals.after[chain] : totals.after[chain] - totals.before[chain];
  }

  Totals sums_;
  Totals squares_;
  u64 chains_;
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
  double size = 1;  ///< The chains in each superchain.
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
