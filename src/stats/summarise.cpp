#include "stats/summarise.hpp"

#include <algorithm>
#include <cmath>

#include "stats/autocorrelation.hpp"
#include "stats/chains.hpp"
#include "stats/sorted_columns.hpp"
#include "stats/tails.hpp"

namespace lockstep {
namespace {

/// A trajectory reproduces the ensemble when it is worth ten independent draws.
constexpr double kApartShare = 0.1;

class Summariser {
 public:
  Summariser(const Record& record, u32 series, std::vector<double> sample, double tail, Observable& out)
      : record_(record),
        series_(series),
        tail_(tail),
        out_(out),
        whole_(stretch(0, record.steps)),
        pooled_(pool_chains(whole_)),
        chains_(pooled_.means.count()),
        steps_(whole_.steps()),
        shift_(record.shift(series)),
        sample_(std::move(sample)) {}

  Findings run(const SummarisedSeries& subjects) {
    findings_.lost = whole_.chains() - static_cast<u64>(chains_);
    findings_.constant = pooled_.variance == 0 || is_rounding(subjects.precision);
    describe_steps();
    if (chains_ == 0) {
      out_.verdict = Verdict::kDrifting;
      return findings_;
    }
    describe_values();
    if (!findings_.constant) {
      describe_mixing(subjects.shared_starts);
      describe_tails();
      out_.verdict = is_drifting() ? Verdict::kDrifting : (is_apart() ? Verdict::kApart : Verdict::kAgree);
      if (out_.verdict != Verdict::kAgree) find_clusters();
    }
    return findings_;
  }

 private:
  Stretch stretch(u64 from, u64 to) const { return {record_, series_, from, to}; }

  void describe_steps() {
    const std::vector<Count>& steps = record_.recorded_steps;
    double count = 0;
    for (std::size_t index = 0; index < steps.size(); ++index) {
      const auto [finite, sum, squares] = record_.ensemble_at(index, series_);
      count = finite;
      out_.mean_by_step.push_back(shift_ + sum / count);
      out_.variance_by_step.push_back(count > 1 ? std::max(squares - sum * sum / count, 0.0) / (count - 1) : kUnknown);
    }
    const double sd = std::sqrt(out_.variance_by_step.back());
    out_.ensemble = {out_.mean_by_step.back(), sd, sd / std::sqrt(count)};
    for (u32 chain = 0; series_ < record_.tracked && chain < record_.path_count(); ++chain) {
      out_.paths.emplace_back();
      out_.running_averages.emplace_back();
      for (std::size_t index = 0; index < steps.size(); ++index) {
        const double* cell = &record_.paths[record_.path_cell(index, series_, chain)];
        out_.paths.back().push_back(shift_ + cell[0]);
        out_.running_averages.back().push_back(shift_ + cell[1] / static_cast<double>(steps[index]));
      }
    }
  }

  void describe_values() {
    const double total = chains_ * steps_;
    out_.mean = shift_ + pooled_.means.mean();
    out_.sd = total > 1 ? std::sqrt(pooled_.variance * total / (total - 1)) : kUnknown;
    out_.trajectory = {shift_ + whole_.mean(0), std::sqrt(pooled_.means.variance())};
    out_.mcse = pooled_.means.standard_error();
    out_.time_averages.resize(whole_.chains());
    for (u64 chain = 0; chain < whole_.chains(); ++chain) out_.time_averages[chain] = shift_ + whole_.mean(chain);

    const bool is_state = series_ >= record_.measured;
    if (is_state) {
      out_.histogram = {-0.5, 1, true, {1 - out_.mean, out_.mean}};
    } else {
      out_.histogram = count_into(choose_bins(sample_, 40), sample_);
      out_.last_values = record_.column(record_.last_values, series_);
      out_.first_chain_values = record_.column(record_.first_chain, series_);
    }
    const std::vector<double> found = find_quantiles({0.05, 0.5, 0.95});
    out_.q05 = found[0];
    out_.q50 = found[1];
    out_.q95 = found[2];
  }

  std::vector<double> find_quantiles(std::vector<double> probabilities) {
    if (series_ >= record_.measured) {
      for (double& each : probabilities) each = static_cast<double>(each > 1 - out_.mean);
      return probabilities;
    }
    // A histogram cannot give a lost chain's draws back.
    const bool has_every_draw = record_.sampled_draws.size() == record_.chains * record_.steps;
    const bool uses_counts = record_.counts && record_.counts->has_edges() && !has_every_draw && findings_.lost == 0;
    if (!uses_counts || sample_.empty()) return quantiles(sample_, probabilities);
    for (double& each : probabilities) each = record_.counts->quantile(series_, each, sample_);
    return probabilities;
  }

  /// Such as the diagonal of a correlation matrix. In f32 only a 1 is taken for that, since a parameter can be so
  /// narrow.
  bool is_rounding(Precision precision) const {
    const double mean = shift_ + pooled_.means.mean();
    const double sd = std::sqrt(pooled_.variance);
    return precision == Precision::kF32 ? sd + std::abs(mean - 1) < 0x1p-21 : sd < 0x1p-50 * std::abs(mean);
  }

  void describe_tails() {
    const auto draws = static_cast<double>(sample_.size());
    const Tail tail = worse_tail(sample_, std::min(std::fmax(out_.ess, chains_) / draws, 1.0));
    out_.pareto_k = tail.k;
    findings_.heavy_tail =
        tail.is_heavy(25 * tail_);  // Dominance, which it also asks for, makes false alarms far rarer.
  }

  void find_clusters() {
    constexpr std::size_t kEnough = 4096;
    std::vector<double> means =
        finite_only({out_.time_averages.begin(),
                     out_.time_averages.begin() + static_cast<long>(std::min(kEnough, out_.time_averages.size()))});
    if (means.size() < 16 || !(pooled_.within > 0)) return;
    std::sort(means.begin(), means.end());
    std::size_t cut = 2;
    for (std::size_t k = 2; k + 2 <= means.size(); ++k)
      if (means[k] - means[k - 1] > means[cut] - means[cut - 1]) cut = k;
    const double gap = means[cut] - means[cut - 1];
    if (gap > 3 * std::sqrt(pooled_.within) && gap > (means.back() - means.front()) / 4)
      findings_.clusters = {means[cut / 2], means[(cut + means.size()) / 2],
                            static_cast<double>(cut) / static_cast<double>(means.size())};
  }

  void describe_mixing(bool shared_starts) {
    Autocorrelation found =
        estimate_autocorrelation(series_ < record_.tracked ? record_.levels[series_] : std::vector<LevelSums>(),
                                 pooled_.means.mean(), pooled_.variance);
    out_.autocorrelation = std::move(found.function);
    out_.running_tau = std::move(found.running_tau);
    out_.tau_exp = found.tau_exp;
    out_.tau_int = combine_tau(found);
    out_.tau_int_se = out_.tau_int == found.tau_int ? found.tau_int_se : out_.tau_int * std::sqrt(2 / chains_);
    if (out_.tau_int > 1e-9) out_.ess = chains_ * steps_ / (2 * out_.tau_int);
    if (chains_ < kManyChains && out_.ess > 0 && !is_spread_beyond(out_.tau_int))
      out_.mcse = out_.sd / std::sqrt(out_.ess);

    if (pooled_.within > 0) out_.rhat = std::sqrt((steps_ - 1) / steps_ + pooled_.means.variance() / pooled_.within);
    const Nested nested = nested_rhat(whole_, pooled_.within);
    out_.nested_rhat = nested.rhat;
    // With a great many chains a harmless trace of the start is significant, so the excess must also matter.
    findings_.remembers_start =
        shared_starts && nested.size > 1 && nested.superchains > 1 && nested.ratio > 1.2 &&
        nested.ratio > fisher_above(tail_, nested.superchains - 1, nested.superchains * (nested.size - 1));
  }

  /// The variance of the chains' means is 2 tau_int sd^2 / steps, if the run is much longer than tau_int.
  double tau_from_spread() const { return steps_ * pooled_.means.variance() / (2 * pooled_.variance); }

  bool is_spread_beyond(double tau) const {
    return chains_ > 1 && tau_from_spread() > 1.1 * tau * (1 + 5 * std::sqrt(2 / (chains_ - 1)) + 8 / (chains_ - 1));
  }

  /// The correlator sees only some chains. The spread sees all, so it stands in where that fails or misses something.
  double combine_tau(const Autocorrelation& found) const {
    const double spread = tau_from_spread();
    const bool has_correlator = series_ < record_.tracked && !record_.levels[series_].empty();
    const double enough = has_correlator ? kManyChains : 8;  // With no correlator, a rough figure must do.
    if (chains_ < enough || !(std::max(spread, 0.5) <= steps_ / 20)) return found.tau_int;
    const double spread_error = std::sqrt(2 / chains_) + 2 * std::max(spread, 1.0) / steps_ / std::min(2 * spread, 1.0);
    const bool is_sharper = spread * spread_error < found.tau_int_se;
    return std::isnan(found.tau_int) || is_sharper || is_spread_beyond(found.tau_int) ? spread : found.tau_int;
  }

  /// The floor is for periodic chains, whose stretches differ by the one step that completes no period.
  bool is_significant(const Spread& change, double floor) const {
    return change.count() > 1 && std::abs(change.mean()) > floor &&
           std::abs(change.mean()) > student_above(tail_ / 2, change.count() - 1) * change.standard_error();
  }

  bool has_changed(const Stretch& earlier, const Stretch& later, const Change& change) const {
    const double sd = std::sqrt(pooled_.variance);
    if (is_significant(change.mean, sd / later.steps())) return true;
    if (is_significant(change.variance, pooled_.variance / later.steps())) return true;
    const double error =
        sd * std::sqrt(2 * std::max(out_.tau_int, 0.5) * (1 / earlier.steps() + 1 / later.steps()) / chains_);
    return chains_ < kManyChains && std::abs(change.mean.mean()) > 1.1 * normal_above(tail_ / 2) * error;
  }

  /// A periodic chain from one start: its mean at most steps is far from its mean over them.
  bool is_oscillating() const {
    const std::size_t count = out_.mean_by_step.size();
    const double limit = 6 * std::sqrt(pooled_.variance / chains_);
    const auto far = std::count_if(out_.mean_by_step.begin(), out_.mean_by_step.end(),
                                   [&](double mean) { return std::abs(mean - out_.mean) > limit; });
    return count > 1 && std::abs(out_.ensemble.mean - out_.mean) > limit && static_cast<std::size_t>(2 * far) > count;
  }

  bool is_drifting() {
    const u64 split = record_.split();
    if (split == 0) return false;
    const double centre = pooled_.means.mean();
    const Stretch middle = stretch(split / 2, split);
    const Stretch late = stretch(split, record_.steps);
    if (has_changed(middle, late, compare_stretches(middle, late, centre))) return true;

    if (split >= 2) {
      const Stretch early = stretch(0, split / 2);
      const Stretch rest = stretch(split / 2, record_.steps);
      const Pooled settled = pool_chains(rest);
      if (has_changed(early, rest, compare_stretches(early, rest, settled.means.mean()))) {
        const double bias = centre - settled.means.mean();
        if (std::abs(bias) > 2 * out_.mcse) findings_.early_bias = bias;
        findings_.only_early = std::abs(bias) > 0.1 * std::sqrt(settled.variance) ||
                               std::abs(pooled_.variance / settled.variance - 1) > 0.2;
      }
    }
    return findings_.only_early || is_oscillating();
  }

  bool is_apart() const {
    if (findings_.remembers_start || pooled_.means.variance() > kApartShare * pooled_.variance) return true;
    return chains_ < kManyChains && (!(2 * out_.tau_int < kApartShare * steps_) || is_spread_beyond(out_.tau_int));
  }

  const Record& record_;
  u32 series_;
  double tail_;
  Observable& out_;
  Stretch whole_;
  Pooled pooled_;
  double chains_;
  double steps_;
  double shift_;
  std::vector<double> sample_;
  Findings findings_;
};

}  // namespace

std::vector<Findings> summarise(Record& record, const SummarisedSeries& subjects, ThreadPool& pool, Summary& summary) {
  summary.failed_draws = leave_out_failed_draws(subjects.failures, record);
  leave_out_lost_chains(record);
  const std::size_t count = subjects.names.size();
  std::vector<Findings> findings(count);
  summary.observables.resize(count);
  summary.recorded_steps = record.recorded_steps;
  // Thousands of observables have a short sample each, and all that follows is quick on one that is sorted.
  const bool sorts = record.sample.size() <= 4096ULL * record.measured;
  const std::size_t together = sorts ? kSortedTogether : 1;
  pool.for_each((count + together - 1) / together, [&](std::size_t group, int /*worker*/) {
    std::vector<std::vector<double>> samples;
    u32 first = 0;  // The channel of the first of them.
    for (std::size_t i = group * together; i < std::min((group + 1) * together, count); ++i) {
      const u32 series = subjects.series[i];
      if (series >= record.measured) {
        samples.assign(1, {});
        first = series;
      } else if (series < first || series >= first + samples.size()) {
        samples = sorts ? sorted_columns(record, series) : std::vector<std::vector<double>>(1);
        if (!sorts) samples[0] = finite_only(record.column(record.sample, series));
        first = series;
      }
      Observable& out = summary.observables[i];
      out.name = subjects.names[i];
      findings[i] =
          Summariser(record, series, std::move(samples[series - first]), kFalseAlarm / static_cast<double>(count), out)
              .run(subjects);
    }
  });
  for (const Findings& found : findings) summary.lost = std::max<Count>(summary.lost, found.lost);
  return findings;
}

}  // namespace lockstep
