#include "stats/passage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/options.hpp"
#include "base/text.hpp"
#include "stats/basic.hpp"

namespace lockstep {
namespace {

/// Adds so many more steps of a chain's last values to its moments.
void add_repeats(const CrossSection& at_end, u64 chain, double steps, const std::vector<bool>& is_left_out,
                 const Record& record, Moments& moments) {
  for (u32 channel = 0; channel < record.measured; ++channel) {
    if (is_left_out[channel]) continue;
    const double value = at_end.at(channel, chain) - record.shifts[channel];
    moments.sums[channel * record.chains + chain] += steps * value;
    moments.squares[channel * record.chains + chain] += steps * value * value;
  }
  if (record.categories == 0) return;
  const u64 state_series = record.measured + static_cast<u64>(at_end.at(0, chain));
  moments.sums[state_series * record.chains + chain] += steps;
}

CrossSection of_stopped_chains(const Arrivals& arrivals, const CrossSection& all) {
  CrossSection stopped{.values = {}, .chains = 0, .measured = all.measured};
  for (u32 channel = 0; channel < all.measured; ++channel)
    for (u64 chain = 0; chain < all.chains; ++chain)
      if (arrivals.has_stopped(chain)) stopped.values.push_back(all.at(channel, chain));
  stopped.chains = stopped.values.size() / all.measured;
  return stopped;
}

/// A chain that has not arrived lies beyond all that have, so a quantile is known once enough of them have.
Distribution describe_censored(std::vector<double> times) {
  const std::vector<double> found = quantiles(times, {0.05, 0.5, 0.95});
  const auto if_reached = [](double time) { return std::isfinite(time) ? time : kUnknown; };
  return {.name = "time", .q05 = if_reached(found[0]), .q50 = if_reached(found[1]), .q95 = if_reached(found[2])};
}

/// The points are even in the share that survives, and then crowd into the tail, so that they serve any axes.
Curve survival_curve(const std::vector<double>& sorted_times, double end_time) {
  constexpr std::size_t kEvenPoints = 200;
  constexpr std::size_t kPointsOfAFold = 10;  // Of e, in the tail.
  const std::size_t chains = sorted_times.size();
  Curve curve;
  const auto add_point = [&](double time) {
    const auto running = sorted_times.end() - std::upper_bound(sorted_times.begin(), sorted_times.end(), time);
    curve.x.push_back(time);
    curve.y.push_back(static_cast<double>(running) / static_cast<double>(chains));
  };
  add_point(0);
  for (std::size_t place = 0; place < chains && std::isfinite(sorted_times[place]);) {
    if (sorted_times[place] > curve.x.back()) add_point(sorted_times[place]);
    place += std::max<std::size_t>(std::min(chains / kEvenPoints, (chains - place) / kPointsOfAFold), 1);
  }
  if (curve.y.back() > 0 && end_time > curve.x.back()) add_point(end_time);
  return curve;
}

void warn_of_unfinished(u64 running, u64 chains, double end_time, Warnings& warnings) {
  warnings.add(WarningCode::kUnfinished,
               fmt::format("{} of {} had not met the condition by t = {:.6g}, so there is no mean passage time. The "
                           "figures on arrival are those of the other chains.",
                           running, counted(chains, "chain"), end_time),
               fmt::format("Give more {}, or read the quantiles and the survival curve. The mean may be infinite.",
                           option::kSteps));
}

}  // namespace

void fill_in_stopped_steps(const Arrivals& arrivals, const CrossSection& at_end, u64 warmup, const Failures& failures,
                           Record& record) {
  const auto steps_run = [&](u64 chain) { return std::max(arrivals.steps[chain] - static_cast<double>(warmup), 0.0); };
  // A draw that failed adds nothing to the fragile channels.
  const std::vector<bool> nothing(record.measured);
  std::vector<bool> fragile(record.measured);
  for (const u32 channel : failures.fragile) fragile[channel] = true;

  for (auto& [steps, moments] : record.moments) {
    for (u64 chain = 0; chain < record.chains; ++chain) {
      const double repeats = static_cast<double>(steps) - steps_run(chain);
      if (repeats <= 0) continue;
      const bool has_failed = !failures.fragile.empty() && at_end.at(failures.marker, chain) != 0;
      add_repeats(at_end, chain, repeats, has_failed ? fragile : nothing, record, moments);
    }
  }
  for (u64 item = 0; item < record.sampled_draws.size(); ++item) {
    const u64 step = record.sampled_draws[item] / record.chains;
    const u64 chain = record.sampled_draws[item] % record.chains;
    if (static_cast<double>(step) < steps_run(chain)) continue;
    for (u32 channel = 0; channel < record.measured; ++channel)
      record.sample[item * record.measured + channel] = at_end.at(channel, chain);
  }
  for (std::vector<LevelSums>& levels : record.levels) levels.clear();
}

Passage describe_passage(const Arrivals& arrivals, const CrossSection& at_end, const SummarisedSeries& wanted,
                         double end_time, ThreadPool& pool, Warnings& warnings) {
  const CrossSection stopped = of_stopped_chains(arrivals, at_end);
  std::vector<double> times(arrivals.times.data(), arrivals.times.data() + at_end.chains);
  std::set<std::string> heavy;
  Passage passage;
  passage.stopped = static_cast<double>(stopped.chains) / static_cast<double>(at_end.chains);
  passage.observables = describe_section(stopped, wanted, kFalseAlarm, pool, heavy);
  if (stopped.chains == at_end.chains) {
    passage.time = describe_values("time", times, true);
    if (has_heavy_tail(times, kFalseAlarm)) heavy.insert("the passage time");
  } else {
    passage.time = describe_censored(times);
    warn_of_unfinished(at_end.chains - stopped.chains, at_end.chains, end_time, warnings);
  }
  warn_about_heavy_tails(heavy, "on arrival", warnings);
  std::sort(times.begin(), times.end());
  passage.survival = survival_curve(times, end_time);
  return passage;
}

}  // namespace lockstep
