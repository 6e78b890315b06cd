#include "stats/cross_section.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "stats/basic.hpp"
#include "stats/histogram.hpp"
#include "stats/tails.hpp"

namespace lockstep {
namespace {

/// Histograms are for the report, which shows fewer than this.
constexpr std::size_t kObservablesWithHistograms = 8;

/// Even bins would put most of such values into one.
bool spans_decades(const Distribution& figures, const std::vector<double>& values) {
  constexpr double kWideRatio = 100;
  const bool are_positive = std::ranges::all_of(values, [](double value) { return value > 0; });
  return are_positive && figures.q95 > kWideRatio * figures.q05;
}

void add_histogram(std::vector<double> values, Distribution& figures) {
  constexpr int kBins = 40;
  figures.spans_decades = spans_decades(figures, values);
  if (figures.spans_decades)
    for (double& value : values) value = std::log10(value);
  figures.histogram = count_into(choose_bins(values, kBins), values);
}

/// Of the indicator of a state that so many of the chains are in.
Distribution describe_share(const std::string& name, double count, double chains) {
  const double share = count / chains;
  const double sd = std::sqrt(share * (1 - share) * chains / (chains - 1));
  const auto quantile_of = [&](double probability) { return probability > 1 - share ? 1.0 : 0.0; };
  if (chains == 0) return {name};
  return {name, share, sd / std::sqrt(chains), sd, quantile_of(0.05), quantile_of(0.5), quantile_of(0.95)};
}

std::vector<double> count_states(const CrossSection& section, const SummarisedSeries& wanted) {
  const u32 last_series = std::ranges::max(wanted.series);
  if (last_series < section.measured) return {};
  std::vector<double> counts(last_series + 1 - section.measured);
  for (u64 chain = 0; chain < section.chains; ++chain) ++counts.at(static_cast<std::size_t>(section.at(0, chain)));
  return counts;
}

}  // namespace

std::vector<double> CrossSection::series(u32 index) const {
  const double* first = values.data() + index * chains;
  return {first, first + chains};
}

Distribution describe_values(const std::string& name, std::vector<double> values, bool with_histogram) {
  values = finite_only(std::move(values));
  const Spread spread = spread_of(values);
  std::vector<double> reordered = values;
  const std::vector<double> found = quantiles(reordered, {0.05, 0.5, 0.95});
  Distribution figures{name,     spread.mean(), spread.standard_error(), std::sqrt(spread.variance()), found[0],
                       found[1], found[2]};
  if (with_histogram) add_histogram(std::move(values), figures);
  return figures;
}

bool has_heavy_tail(const std::vector<double>& values, double risk) {
  const std::vector<double> finite = finite_only(values);
  return !finite.empty() && worse_tail(finite, 1).is_heavy(kRiskOfTailTest * risk);
}

std::vector<Distribution> describe_section(const CrossSection& section, const SummarisedSeries& wanted, double risk,
                                           ThreadPool& pool, std::set<std::string>& heavy) {
  const std::size_t count = wanted.names.size();
  const std::vector<double> in_state = count_states(section, wanted);
  std::vector<Distribution> described(count);
  std::vector<char> is_heavy(count);
  pool.for_each(count, [&](std::size_t index, int /*worker*/) {
    const std::string& name = wanted.names[index];
    const u32 series = wanted.series[index];
    if (series >= section.measured) {
      described[index] = describe_share(name, in_state[series - section.measured], static_cast<double>(section.chains));
      return;
    }
    std::vector<double> values = section.series(series);
    is_heavy[index] = has_heavy_tail(values, risk / static_cast<double>(count)) ? 1 : 0;
    described[index] = describe_values(name, std::move(values), index < in_state.size() + kObservablesWithHistograms);
  });
  for (std::size_t index = 0; index < count; ++index)
    if (is_heavy[index] != 0) heavy.insert(wanted.names[index]);
  return described;
}

void warn_about_heavy_tails(const std::set<std::string>& heavy, const std::string& when, Warnings& warnings) {
  if (heavy.empty()) return;
  warnings.add(WarningCode::kHeavyTail,
               fmt::format("a tail is so heavy {} that the mean, its error and the sd cannot be trusted. A few rare "
                           "chains carry them.",
                           when),
               "Read the quantiles instead, or observe the logarithm.", {heavy.begin(), heavy.end()});
}

}  // namespace lockstep
