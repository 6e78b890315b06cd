// Finds chains that warm-up has left behind, in a far tail or a mode of no weight, and restarts them from others.
//
// A chain straggles if its log density is far below the best chains' in this round and the one before, unless the
// chains at its level are spread widely enough that their region could hold a ten-thousandth of the mass. That spread
// is no excuse for a few chains that are also stuck: they are in places that are both low and narrow.
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "adapt/adapter.hpp"

namespace lockstep {
namespace {

/// Shares of the warm-up. The first round only takes notes, and the last leaves time to estimate the metric again.
constexpr std::array kRounds = {0.2, 0.28, 0.35, 0.45, 0.55, 0.65, 0.75};
constexpr double kPatienceEnds = 0.45;  ///< Until then, chains that are catching up are spared.
constexpr double kNegligible = 1e-4;    ///< Of the mass: well below the Monte Carlo error of a default run.

/// Numbers the doubles in order.
u64 ordinal(double value) { return std::bit_cast<u64>(value) ^ (std::signbit(value) ? ~0ULL : 1ULL << 63); }
double from_ordinal(u64 number) { return std::bit_cast<double>(number ^ (number >> 63 == 0 ? ~0ULL : 1ULL << 63)); }

/// The adapted chains at one level of log density.
struct Band {
  double count;
  double log_density;
  std::vector<double> variances;
};

class Restarts final : public Adapter {
 public:
  explicit Restarts(Adaptation& adaptation)
      : adaptation_(adaptation),
        position_(adaptation.state["position"]),
        log_density_(adaptation.state["log_density"].row),
        earlier_(adaptation.sums["earlier_log_density"].row),
        standing_(adaptation.sums["standing"]),
        source_(adaptation.sums["source"]) {}

  void update(Iteration& iteration, Population& population) override {
    // With fewer chains or iterations than these, a straggler cannot be told from chance.
    if (population.size() < 16 || iteration.at(kRounds[0]) < 10) return;
    if (std::none_of(kRounds.begin(), kRounds.end(), [&](double share) { return iteration.ends(share); })) return;
    population_ = &population;
    seen_ = std::min<u64>(population.size(), kAdaptedChains);
    ChooseSources choice{log_density_, earlier_, standing_.row, source_.row, 0, false};
    const u64 restarted =
        iteration.ends(kRounds[0]) ? 0 : judge(iteration.number + 1 < iteration.at(kPatienceEnds), choice.stuck);
    choice.donors = restarted > 0 ? static_cast<u32>(seen_) : 0;
    population.sum(choice, population.size(), {}, population.labels(standing_, choice.donors));
    if (restarted > 0) population.gather(source_);
    adaptation_.recovered += restarted;
    iteration.many_restarted = restarted * 100 >= population.size();
  }

  void serialize(Archive& archive) override { archive("recovered", adaptation_.recovered); }

 private:
  /// The totals of a pass's two terms, which are each 0 or 1.
  std::vector<double> count(const Pass& pass, u64 chains) {
    return population_->sum(pass, chains, {{0, 0}, {1, 1}}, {});
  }

  /// Notes every chain's standing, and returns how many are to restart.
  u64 judge(bool patient, bool& restart_stuck) {
    const double width = 4 + 3 * std::sqrt(position_.size / 2.0);  // A Gaussian's log density varies by sqrt(dim / 2).
    JudgeChains pass{{quantile(log_density_, 0.98, width / 64), width}, log_density_, earlier_, standing_.row, patient};
    // No level is spared yet, so this counts everyone who might straggle.
    if (std::isnan(pass.levels.top) || count(pass, population_->size())[1] == 0) return 0;

    pass.weighty = weighty_levels(pass.levels);
    pass.spared = pass.weighty | (pass.weighty - 1) << 1;  // The band below a low mode holds that mode's own tail.
    pass.least_scale = -std::numeric_limits<double>::infinity();
    if (const AdaptedSampler& first = adaptation_.samplers[0]; first.tunes_step) {
      // A chain's scale for its step goes on shrinking for as long as it rejects: by this much in some six steps.
      pass.scale_row = adaptation_.state[first.prefix + "step_scale"].row;
      pass.least_scale = 1e-4 * quantile(pass.scale_row, 0.5, 0);
    }
    const std::vector<double> found = count(pass, population_->size());
    restart_stuck = 20 * found[0] < static_cast<double>(population_->size());  // More may be a mode that is narrow.
    return static_cast<u64>(found[1] + (restart_stuck ? found[0] : 0));
  }

  /// By bisection on counts: at most `tolerance` above one of the row's finite values. NaN if there are none.
  double quantile(u32 row, double probability, double tolerance) {
    u64 low = ordinal(-std::numeric_limits<double>::infinity());
    u64 high = ordinal(std::numeric_limits<double>::max());
    while (high - low > 1 && from_ordinal(high) - from_ordinal(low) > tolerance) {
      const u64 middle = low + (high - low) / 2;
      const std::vector<double> counts = count(CountBelow{row, from_ordinal(middle)}, seen_);
      if (counts[0] == 0) return NAN;
      (counts[1] < probability * counts[0] ? low : high) = middle;
    }
    return from_ordinal(high);
  }

  /// A second pass takes the squares about the means, since a band may be narrow and far from zero.
  Band measure(const Levels& levels, u32 level) {
    const SelectLevel pass{levels, level, log_density_, position_.row, position_.size};
    std::vector<RowPair> pairs;
    for (u32 row = 0; row < position_.size + 2; ++row) pairs.push_back({0, row});
    std::vector<double> means = population_->sum(pass, seen_, pairs, std::vector<double>(position_.size + 1));
    Band band{means[0], means[1] / means[0], {}};
    if (band.count == 0) return band;
    means.erase(means.begin());
    for (double& mean : means) mean /= band.count;
    for (RowPair& pair : pairs) pair.first = pair.second;
    band.variances = population_->sum(pass, seen_, {pairs.begin() + 2, pairs.end()}, means);
    for (double& variance : band.variances) variance /= band.count - 1;
    return band;
  }

  u64 weighty_levels(const Levels& levels) {
    const Band best = measure(levels, 0);
    u64 weighty = 1;
    double left = static_cast<double>(seen_) - best.count;
    for (u32 level = 1; level < Levels::kCount && left > 0; ++level) {
      const Band band = measure(levels, level);
      left -= band.count;
      double log_volume = 0;  // Relative to the best band's, and never taken to be less.
      for (std::size_t k = 0; k < band.variances.size(); ++k)
        if (const double ratio = band.variances[k] / best.variances[k]; ratio > 1) log_volume += std::log(ratio) / 2;
      if (band.log_density + log_volume - best.log_density > std::log(kNegligible)) weighty |= 1ULL << level;
    }
    return weighty;
  }

  Adaptation& adaptation_;
  Field position_;
  u32 log_density_;
  u32 earlier_;
  Field standing_;
  Field source_;
  Population* population_ = nullptr;
  u64 seen_ = 0;
};

}  // namespace

std::unique_ptr<Adapter> restart_stragglers(Adaptation& adaptation) { return std::make_unique<Restarts>(adaptation); }

}  // namespace lockstep
