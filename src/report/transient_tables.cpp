#include "report/transient_tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"

namespace lockstep {
namespace {

const std::vector<std::string> kColumnsOfDistribution = {"mean", "se", "sd", "5%", "50%", "95%"};
constexpr const char* kRestIsInJson = " The JSON has all.";

/// A state's indicator has no quantiles worth showing.
std::vector<std::string> row_of(std::vector<std::string> keys, const Distribution& of, bool is_state = false) {
  keys.insert(keys.end(), {figure_within(of.mean, of.se), figure(of.se, 2), figure(of.sd)});
  for (const double quantile : {of.q05, of.q50, of.q95}) keys.push_back(is_state ? "-" : figure(quantile));
  return keys;
}

TextTable with_header(std::vector<std::string> keys) {
  keys.insert(keys.end(), kColumnsOfDistribution.begin(), kColumnsOfDistribution.end());
  return {keys};
}

TitledTable passage_table(const Summary& summary, const Passage& passage, std::size_t most_rows) {
  const auto stopped = static_cast<Count>(std::llround(passage.stopped * static_cast<double>(summary.run.chains)));
  std::string title = fmt::format("The condition was met by {}.", counted(stopped, "chain"));
  if (stopped == summary.run.chains) title = "Every chain met the condition.";
  TextTable table = with_header({"on arrival"});
  table.push_back(row_of({"passage time"}, passage.time));
  for (std::size_t place = 0; place < passage.observables.size(); ++place) {
    const Distribution& of = passage.observables[place];
    const bool is_state = place < summary.states;
    if (is_state && !(of.mean > 0)) continue;
    if (table.size() > most_rows) {
      title += fmt::format(" These are the first observables.{}", kRestIsInJson);
      break;
    }
    table.push_back(row_of({of.name}, of, is_state));
  }
  return {title, without_empty_columns(table)};
}

TitledTable snapshot_table(const Summary& summary, std::size_t most_rows) {
  constexpr std::size_t kFewTimes = 5;  // Observables are left out before the times become fewer than this.
  const std::vector<Snapshot>& all = summary.snapshots;
  const std::size_t observables = std::min(all[0].observables.size(), most_rows / std::min(all.size(), kFewTimes));
  const std::size_t times = std::min(all.size(), most_rows / observables);
  TextTable table = with_header({"observable", "time"});
  for (std::size_t place = 0; place < observables; ++place) {
    for (std::size_t k = 0; k < times; ++k) {
      const Snapshot& snapshot = all[times == 1 ? 0 : k * (all.size() - 1) / (times - 1)];
      const Distribution& of = snapshot.observables[place];
      table.push_back(row_of({of.name, fmt::format("{}", snapshot.time)}, of, place < summary.states));
    }
  }
  std::string title = "The ensemble at the given times.";
  if (times < all.size() || observables < all[0].observables.size())
    title = fmt::format("The ensemble at {} of {}, in {} of {}.{}", times, counted(all.size(), "time"), observables,
                        counted(all[0].observables.size(), "observable"), kRestIsInJson);
  return {title, without_empty_columns(table)};
}

TitledTable displacement_table(const Displacement& of) {
  TextTable table = {{"lag", "over the ensemble", "along trajectories", "ergodicity breaking"}};
  const auto cell = [](const Displacement::Figure& found) { return with_error(found.value, found.se); };
  for (const Displacement::AtLag& at : of.lags)
    table.push_back(
        {fmt::format("{}", at.lag), cell(at.ensemble), cell(at.time_averaged), cell(at.ergodicity_breaking)});
  return {fmt::format("The mean squared displacement of {}.", of.name), table};
}

}  // namespace

std::vector<TitledTable> transient_tables(const Summary& summary, std::size_t most_rows) {
  std::vector<TitledTable> tables;
  if (summary.passage) tables.push_back(passage_table(summary, *summary.passage, most_rows));
  if (!summary.snapshots.empty()) tables.push_back(snapshot_table(summary, most_rows));
  for (const Displacement& of : summary.displacements) tables.push_back(displacement_table(of));
  return tables;
}

}  // namespace lockstep
