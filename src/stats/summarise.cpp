#include "stats/summarise.hpp"

#include <algorithm>
#include <cmath>

#include "stats/drift.hpp"
#include "stats/fan.hpp"
#include "stats/histogram.hpp"
#include "stats/mixing.hpp"
#include "stats/quantiles.hpp"
#include "stats/sorted_columns.hpp"
#include "stats/tails.hpp"

namespace lockstep {
namespace {

/// Whether it varies only by rounding, as the diagonal of a correlation matrix does. In f32 only a 1 is taken for
/// that, since a parameter can be so narrow.
bool varies_by_rounding(const Series& series, Precision precision) {
  constexpr double kFewRoundingsOfF32 = 0x1p-21;
  constexpr double kFewRoundingsOfF64 = 0x1p-50;
  const double mean = series.shift + series.pooled.means.mean();
  const double sd = std::sqrt(series.pooled.variance);
  if (precision == Precision::kF32) return sd + std::abs(mean - 1) < kFewRoundingsOfF32;
  return sd < kFewRoundingsOfF64 * std::abs(mean);
}

/// The ensemble at each recorded step, and at the last.
void describe_ensemble(const Series& series, Observable& out) {
  double last_count = 0;
  for (std::size_t index = 0; index < series.record.recorded_steps.size(); ++index) {
    const auto [count, sum, squares] = series.record.ensemble_at(index, series.index);
    const double squared_deviations = std::max(squares - sum * sum / count, 0.0);
    out.mean_by_step.push_back(series.shift + sum / count);
    out.variance_by_step.push_back(count > 1 ? squared_deviations / (count - 1) : kUnknown);
    last_count = count;
  }
  const double sd = std::sqrt(out.variance_by_step.back());
  out.ensemble = {.mean = out.mean_by_step.back(), .sd = sd, .se = sd / std::sqrt(last_count)};
}

/// The first few chains at each recorded step.
void describe_paths(const Series& series, Observable& out) {
  const Record& record = series.record;
  for (u32 chain = 0; chain < record.path_count(); ++chain) {
    std::vector<double>& path = out.paths.emplace_back();
    std::vector<double>& running_average = out.running_averages.emplace_back();
    for (std::size_t index = 0; index < record.recorded_steps.size(); ++index) {
      const std::size_t cell = record.path_cell(index, series.index, chain);
      const double value = record.paths[cell];
      const double sum_so_far = record.paths[cell + 1];
      path.push_back(series.shift + value);
      running_average.push_back(series.shift + sum_so_far / static_cast<double>(record.recorded_steps[index]));
    }
  }
}

void describe_moments(const Series& series, Observable& out) {
  const Pooled& pooled = series.pooled;
  const double draws = series.chains * series.steps;
  out.mean = series.shift + pooled.means.mean();
  out.sd = draws > 1 ? std::sqrt(pooled.variance * draws / (draws - 1)) : kUnknown;
  out.mcse = pooled.means.standard_error();
  out.time_averages.resize(series.whole.chains());
  for (u64 chain = 0; chain < series.whole.chains(); ++chain)
    out.time_averages[chain] = series.shift + series.whole.mean(chain);
  out.trajectory = {.first = out.time_averages[0], .spread = std::sqrt(pooled.means.variance())};
}

/// The histogram and the quantiles. It reorders the sample.
void describe_law(const Series& series, std::vector<double>& sample, Observable& out) {
  constexpr int kBins = 40;  // About as many as a small plot can show.
  const Record& record = series.record;
  if (series.is_state()) {
    out.histogram = {.first = -0.5, .width = 1, .discrete = true, .shares = {1 - out.mean, out.mean}};
  } else {
    out.histogram = count_into(choose_bins(sample, kBins), sample);
    out.last_values = record.column(record.last_values, series.index);
    out.first_chain_values = record.column(record.first_chain, series.index);
  }
  const std::vector<double> found = find_quantiles(series, out, sample, {0.05, 0.5, 0.95});
  out.q05 = found[0];
  out.q50 = found[1];
  out.q95 = found[2];
}

void describe_tails(const Series& series, const std::vector<double>& sample, Observable& out, Findings& findings) {
  const double independent_draws = std::fmax(out.ess, series.chains);
  const Tail tail = worse_tail(sample, std::min(independent_draws / static_cast<double>(sample.size()), 1.0));
  out.pareto_k = tail.k;
  findings.heavy_tail = tail.is_heavy(kRiskOfTailTest * series.risk);
}

Findings summarise_series(const Series& series, std::vector<double> sample, const SummarisedSeries& wanted,
                          Observable& out) {
  Findings findings;
  findings.lost = series.whole.chains() - static_cast<u64>(series.chains);
  findings.constant = series.pooled.variance == 0 || varies_by_rounding(series, wanted.precision);
  out.is_constant = findings.constant;
  for (const double percent : wanted.percents) out.quantiles.push_back({.percent = percent});
  describe_ensemble(series, out);
  if (series.is_tracked()) describe_paths(series, out);
  if (series.chains == 0) {
    out.verdict = Verdict::kDrifting;
    return findings;
  }
  describe_moments(series, out);
  describe_law(series, sample, out);
  if (!findings.constant) describe_mixing(series, wanted.shared_starts, out, findings);
  estimate_quantiles(series, sample, out);
  if (findings.constant) return findings;

  describe_tails(series, sample, out, findings);
  const Drift drift = find_drift(series, out);
  findings.early_bias = drift.early_bias;
  if (drift.is_drifting) {
    out.verdict = Verdict::kDrifting;
  } else if (is_apart(series, out, findings)) {
    out.verdict = Verdict::kApart;
  }
  if (out.verdict != Verdict::kAgree) findings.clusters = find_clusters(series, out.time_averages);
  if (wanted.has_fans && out.verdict != Verdict::kAgree) out.fan = find_fan(series.record, series.index);
  return findings;
}

/// Hands out each channel's finite values in the record's sample. Thousands of observables have a short sample each,
/// and all that follows is quick on one that is sorted, so those are sorted several at a time.
class SampleColumns {
 public:
  explicit SampleColumns(const Record& record) : record_(record) {}

  static bool are_sorted(const Record& record) {
    constexpr u64 kShortSample = 4096;  // Eight such columns stay in a core's cache.
    return record.sample.size() <= kShortSample * record.measured;
  }

  /// Each channel may be taken once. A state has no sample.
  std::vector<double> take(u32 series) {
    if (series >= record_.measured) return {};
    if (!are_sorted(record_)) return finite_only(record_.column(record_.sample, series));
    if (series < first_sorted_ || series >= first_sorted_ + sorted_.size()) {
      sorted_ = sorted_columns(record_.sample, record_.measured, series);
      first_sorted_ = series;
    }
    return std::move(sorted_[series - first_sorted_]);
  }

 private:
  const Record& record_;
  std::vector<std::vector<double>> sorted_;
  u32 first_sorted_ = 0;
};

}  // namespace

std::vector<Findings> summarise(Record& record, const SummarisedSeries& wanted, ThreadPool& pool, Summary& summary) {
  summary.failed_draws = leave_out_failed_draws(wanted.failures, record);
  leave_out_lost_chains(record);
  summary.recorded_steps = record.recorded_steps;

  const std::size_t count = wanted.names.size();
  const double risk = kFalseAlarm / static_cast<double>(count);
  summary.observables.resize(count);
  std::vector<Findings> findings(count);
  const std::size_t in_task = SampleColumns::are_sorted(record) ? kSortedTogether : 1;
  pool.for_each((count + in_task - 1) / in_task, [&](std::size_t task, int /*worker*/) {
    SampleColumns samples(record);
    for (std::size_t index = task * in_task; index < std::min((task + 1) * in_task, count); ++index) {
      const Series series(record, wanted.series[index], risk);
      Observable& out = summary.observables[index];
      out.name = wanted.names[index];
      findings[index] = summarise_series(series, samples.take(series.index), wanted, out);
    }
  });
  for (const Findings& found : findings) summary.lost = std::max<Count>(summary.lost, found.lost);
  return findings;
}

}  // namespace lockstep
