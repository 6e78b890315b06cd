// Finds chains that warm-up has left behind, in a far tail or a mode of no weight, and restarts them from others.
//
// A chain straggles if its log density is far below the best chains' in this round and the one before, it has stopped
// climbing, and the region of the chains at its level provably holds under a ten-thousandth of the mass. A few chains
// that are stuck, and in the last rounds those that are still climbing, restart without such proof. If they are many
// enough to stand for a mode, the run says so.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "adapt/band.hpp"

namespace lockstep {
namespace {

/// Shares of the warm-up. The first round only takes notes, and the last leaves time to estimate the metric again.
constexpr std::array kRounds = {0.2, 0.28, 0.35, 0.45, 0.55, 0.65, 0.75};
constexpr double kPatienceEnds = 0.65;  ///< Until then, chains that are on their way in are spared.
constexpr double kDoubtful = 0.02;      ///< Of the chains. Fewer are lost in far tails on most hard models.
constexpr double kNegligible = 1e-4;    ///< Of the mass: well below the Monte Carlo error of a default run.

/// Numbers the doubles in order.
u64 ordinal(double value) { return std::bit_cast<u64>(value) ^ (std::signbit(value) ? ~0ULL : 1ULL << 63); }
double from_ordinal(u64 number) { return std::bit_cast<double>(number ^ (number >> 63 == 0 ? ~0ULL : 1ULL << 63)); }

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
    if (iteration.may_repeat && iteration.is_early()) hold_while_settling(iteration);
  }

  void serialize(Archive& archive) override {
    Doubt& doubt = adaptation_.doubt;
    doubt.centre.resize(position_.size);
    if (archive.saving() || archive.has("settling")) archive.fixed("settling", earlier_shape_);
    archive("recovered", adaptation_.recovered);
    archive("doubt.chains", doubt.chains);
    archive("doubt.depth", doubt.depth);
    archive.fixed("doubt.centre", doubt.centre);
  }

 private:
  double width() const {
    return 4 + 3 * std::sqrt(position_.size / 2.0);
  }  // A Gaussian's log density varies by sqrt(dim / 2).

  /// The early part goes on from the round before, for as long as the lowest chains climb or the metric closes in.
  void hold_while_settling(Iteration& iteration) {
    const std::array shape = {quantile(log_density_, 0.05, width() / 64), adaptation_.top_variance};
    const bool settling = shape[0] - earlier_shape_[0] > width() / 2 || shape[1] < earlier_shape_[1] / 2.5;
    earlier_shape_ = shape;
    if (settling && iteration.ends(kRounds[2])) iteration.repeat = iteration.at(kRounds[2]) - iteration.at(kRounds[1]);
  }

  /// The totals of a pass's two terms, which are each 0 or 1.
  std::vector<double> count(const Pass& pass, u64 chains) {
    return population_->sum(pass, chains, {{0, 0}, {1, 1}}, {});
  }

  /// Notes every chain's standing, and returns how many are to restart.
  u64 judge(bool patient, bool& restart_stuck) {
    JudgeChains pass{
        {quantile(log_density_, 0.98, width() / 64), width()}, log_density_, earlier_, standing_.row, false};
    // No level is spared yet, so this counts everyone who might straggle.
    if (std::isnan(pass.levels.top) || count(pass, population_->size())[1] == 0) return 0;

    std::vector<Band> bands;
    for (double left = static_cast<double>(seen_); left > 0 && bands.size() < Levels::kCount;
         left -= bands.back().count())
      bands.emplace_back(adaptation_, *population_, pass.levels, static_cast<u32>(bands.size()));
    pass.least_scale = -std::numeric_limits<double>::infinity();
    if (const AdaptedSampler& first = adaptation_.samplers[0]; first.tunes_step) {
      // A chain's scale for its step goes on shrinking for as long as it rejects: by this much in some six steps.
      pass.scale_row = adaptation_.state[first.prefix + "step_scale"].row;
      pass.least_scale = 1e-4 * quantile(pass.scale_row, 0.5, 0);
    }
    const auto chains = static_cast<double>(population_->size());
    const std::vector<double> proven = count_with(pass, bands, true);
    const std::vector<double> found = patient ? proven : count_with(pass, bands, false);
    restart_stuck = 20 * found[0] < chains;  // More may be a mode that is narrow.
    const double restarted = found[1] + (restart_stuck ? found[0] : 0);
    if (restarted - proven[1] >= std::max(kDoubtful * chains, 2.0) && bands.size() > 1)
      note_doubt(static_cast<u64>(restarted - proven[1]), bands);
    return static_cast<u64>(restarted);
  }

  /// Judges every chain, sparing the levels that may hold mass, now or, if `patient`, once their chains have settled.
  std::vector<double> count_with(JudgeChains pass, const std::vector<Band>& bands, bool patient) {
    pass.patient = patient;
    pass.weighty = 1;
    const double least = bands[0].least_log_mass() + std::log(kNegligible);
    for (u32 level = 1; level < bands.size(); ++level) {
      const Band& band = bands[level];
      if (band.count() > 0 && std::isfinite(band.log_density()) &&
          !(band.most_log_mass(bands[0]) + (patient ? band.climb() : 0) < least))
        pass.weighty |= 1ULL << level;
    }
    pass.spared = pass.weighty | (pass.weighty - 1) << 1;  // The band below a low mode holds that mode's own tail.
    return count(pass, population_->size());
  }

  void note_doubt(u64 chains, const std::vector<Band>& bands) {
    const Band& most =
        *std::max_element(bands.begin() + 1, bands.end(), [](auto& a, auto& b) { return a.count() < b.count(); });
    Doubt& doubt = adaptation_.doubt;
    doubt =
        chains > doubt.chains ? Doubt{doubt.chains, bands[0].log_density() - most.log_density(), most.centre()} : doubt;
    doubt.chains += chains;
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

  Adaptation& adaptation_;
  Field position_;
  u32 log_density_;
  u32 earlier_;
  Field standing_;
  Field source_;
  Population* population_ = nullptr;
  u64 seen_ = 0;
  std::array<double, 2> earlier_shape_{};
};

}  // namespace

std::unique_ptr<Adapter> restart_stragglers(Adaptation& adaptation) { return std::make_unique<Restarts>(adaptation); }

}  // namespace lockstep
