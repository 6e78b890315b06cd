#include "adapt/rescue.hpp"

#include <bit>
#include <cmath>
#include <limits>

#include "adapt/survey.hpp"

namespace lockstep {
namespace {

/// The surveyed chains at one level of log density.
struct Band {
  double count;
  double log_density;
  std::vector<double> variances;
};

/// Numbers the doubles in order.
u64 ordinal(double value) { return std::bit_cast<u64>(value) ^ (std::signbit(value) ? ~0ULL : 1ULL << 63); }
double from_ordinal(u64 number) { return std::bit_cast<double>(number ^ (number >> 63 == 0 ? ~0ULL : 1ULL << 63)); }

class Rescue {
 public:
  Rescue(Ensemble& ensemble, const Look& look)
      : ensemble_(ensemble),
        look_(look),
        triage_{.surveyed = static_cast<u32>(std::min<u64>(ensemble.chains(), kSurveyedChains)),
                .state_rows = ensemble.kernel().state_rows,
                .log_density_row = look.dim,
                // The log density of a Gaussian varies by sqrt(dim / 2).
                .width = 4 + 3 * std::sqrt(look.dim / 2.0),
                .patient = look.patient} {}

  u64 run() {
    const u64 condemned = look_.first ? 0 : condemn();
    ask(Errand::kRestart);
    return condemned;
  }

 private:
  std::vector<double> ask(Errand errand, const std::vector<double>& centres = {}) {
    triage_.errand = errand;
    return ensemble_.triage(triage_, centres);
  }

  u64 condemn() {
    triage_.top = quantile(look_.dim, 0.98, triage_.width / 64);
    if (std::isnan(triage_.top)) return 0;
    std::vector<double> marked = ask(Errand::kMark);
    if (marked[kStraggling] == 0) return 0;  // No level has been spared yet, so this is everyone who might be.

    weigh_levels();
    triage_.limit = look_.pace_row ? 1e-4 * quantile(*look_.pace_row, 0.5, 0) : -INFINITY;
    marked = ask(Errand::kMark);
    const double stuck = 20 * marked[kStuck] < static_cast<double>(ensemble_.chains()) ? marked[kStuck] : 0;
    triage_.condemned = (marked[kStraggling] > 0 ? 1 << kStraggling : 0) | (stuck > 0 ? 1 << kStuck : 0);
    return static_cast<u64>(marked[kStraggling] + stuck);
  }

  /// By bisection on counts: at most `tolerance` above one of the row's finite values. NaN if there are none.
  double quantile(u32 row, double probability, double tolerance) {
    triage_.row = row;
    u64 low = ordinal(-INFINITY);
    u64 high = ordinal(std::numeric_limits<double>::max());
    while (high - low > 1 && from_ordinal(high) - from_ordinal(low) > tolerance) {
      const u64 middle = low + (high - low) / 2;
      triage_.limit = from_ordinal(middle);
      const std::vector<double> counts = ask(Errand::kCount);
      if (counts[0] == 0) return NAN;
      (counts[1] < probability * counts[0] ? low : high) = middle;
    }
    return from_ordinal(high);
  }

  /// A second pass takes the squares about the means, since a band may be narrow and far from zero.
  Band measure(u32 level) {
    triage_.level = level;
    std::vector<double> means(look_.dim + 1);
    std::vector<double> sums = ask(Errand::kBand, means);
    Band band{sums[0], NAN, {}};
    if (band.count == 0) return band;
    for (std::size_t row = 0; row < means.size(); ++row) means[row] = sums[1 + 2 * row] / band.count;
    band.log_density = means.back();
    sums = ask(Errand::kBand, means);
    for (std::size_t row = 0; row < look_.dim; ++row) band.variances.push_back(sums[2 + 2 * row] / (band.count - 1));
    return band;
  }

  void weigh_levels() {
    const Band best = measure(0);
    triage_.weighty = 1;
    double left = triage_.surveyed - best.count;
    for (u32 level = 1; level < Triage::kLevels && left > 0; ++level) {
      const Band band = measure(level);
      left -= band.count;
      double log_volume = 0;  // Relative to the best band's, and never taken to be less.
      for (std::size_t k = 0; k < band.variances.size(); ++k)
        if (const double ratio = band.variances[k] / best.variances[k]; ratio > 1) log_volume += std::log(ratio) / 2;
      if (band.log_density + log_volume - best.log_density > std::log(1e-4)) triage_.weighty |= 1ULL << level;
    }
    // The band below a low mode holds that mode's own tail.
    triage_.spared = triage_.weighty | (triage_.weighty - 1) << 1;
  }

  Ensemble& ensemble_;
  const Look& look_;
  Triage triage_;
};

}  // namespace

u64 rescue_stragglers(Ensemble& ensemble, const Look& look) { return Rescue(ensemble, look).run(); }

}  // namespace lockstep
