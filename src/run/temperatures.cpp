#include "run/temperatures.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/options.hpp"
#include "base/text.hpp"
#include "stats/basic.hpp"
#include "stats/evidence.hpp"
#include "stats/summarise.hpp"

namespace lockstep {
namespace {

using Totals = std::vector<double>;

Estimate log_z_at(const TemperingPlan& plan, double share, double value, double se) {
  return {"log_z", plan.log_reference + value - share * plan.log_hidden_mass, se,
          plan.exact_log_z ? plan.exact_log_z(share * plan.beta) : kUnknown};
}

/// What the bridges of the later steps give for log Z, less what those of the earlier steps give.
Estimate change_of_log_z(const LadderSums& sums) {
  const std::size_t ladders = sums.round_trips.size();
  double change = 0;
  std::vector<double> influences(ladders);
  const auto add_log_of_total = [&](double sign, const auto& term_of) {
    double total = 0;
    for (std::size_t k = 0; k < ladders; ++k) total += term_of(k);
    change += sign * std::log(total);
    for (std::size_t k = 0; k < ladders; ++k) influences[k] += sign * term_of(k) / total;
  };
  for (std::size_t row = 0; row < sums.betas.size() * ladders; row += ladders) {
    const double* early_upward = &sums.earlier_bridges[row];
    const double* early_downward = &sums.earlier_bridges[sums.upward.size() + row];
    add_log_of_total(1, [&](std::size_t k) { return sums.upward[row + k] - early_upward[k]; });
    add_log_of_total(-1, [&](std::size_t k) { return sums.downward[row + k] - early_downward[k]; });
    add_log_of_total(-1, [&](std::size_t k) { return early_upward[k]; });
    add_log_of_total(1, [&](std::size_t k) { return early_downward[k]; });
  }
  return {"", change, std::sqrt(spread_of(influences).variance() * static_cast<double>(ladders))};
}

void warn_if_unsettled(const LadderSums& sums, Warnings& warnings) {
  if (sums.earlier_bridges.size() != 2 * sums.upward.size()) return;
  const Estimate change = change_of_log_z(sums);
  const auto freedom = static_cast<double>(sums.round_trips.size() - 1);
  if (std::abs(change.value) > student_above(kFalseAlarm / 2, freedom) * change.se)
    warnings.add(WarningCode::kLogZ,
                 fmt::format("log_z has not settled: it moved by {:.2g} ± {:.1g} from the earlier steps to the later.",
                             change.value, change.se),
                 fmt::format("Raise {}.", option::kWarmup));
}

}  // namespace

double log_mean_exp(const std::vector<double>& logs) {
  const double most = *std::max_element(logs.begin(), logs.end());
  double total = 0;
  for (const double each : logs) total += std::exp(each - most);
  return most + std::log(total / static_cast<double>(logs.size()));
}

void note_temperature(double beta, const std::vector<double>& log_weights, const std::vector<double>& islands,
                      std::vector<double>& history) {
  const double shift = log_mean_exp(log_weights);
  const double centre =
      islands[kBlock * (std::max_element(log_weights.begin(), log_weights.end()) - log_weights.begin()) + 1];
  std::vector<double> sums;
  for (u64 k = 0; k < log_weights.size(); ++k) {
    const double weight = std::exp(log_weights[k] - shift);
    const double mean = weight > 0 ? islands[k * kBlock + 1] - centre : 0;
    sums.insert(sums.end(), {1, weight, weight * mean, weight * (islands[k * kBlock + 2] + mean * mean)});
  }
  const auto log_z = [&](const Totals& totals) { return shift + std::log(totals[1] / totals[0]); };
  const auto mean = [&](const Totals& totals) { return centre + totals[2] / totals[1]; };
  history.push_back(beta);
  for (const Estimate& figure :
       {jackknife("", sums, 4, log_z), jackknife("", sums, 4, mean),
        jackknife("", sums, 4,
                  [](const Totals& totals) { return totals[3] / totals[1] - std::pow(totals[2] / totals[1], 2); }),
        jackknife("", sums, 4, [&](const Totals& totals) { return log_z(totals) - beta * mean(totals); })})
    history.insert(history.end(), {figure.value, figure.se});
}

void describe_schedule(const TemperingPlan& plan, const std::vector<double>& history,
                       const std::vector<double>& log_weights, Summary& summary, Warnings& warnings) {
  for (const double* own = history.data(); own < history.data() + history.size(); own += kTemperatureNumbers) {
    const double beta = own[0] * plan.beta;
    const Estimate log_z = log_z_at(plan, own[0], own[1], own[2]);
    std::vector<Estimate>& figures = summary.temperatures.emplace_back(Temperature{beta, kUnknown, {log_z}}).figures;
    const auto add = [&](const char* name, const Estimate& of, double factor) {
      figures.push_back({name, of.value * factor / plan.sites, of.se * std::abs(factor) / plan.sites,
                         of.exact * factor / plan.sites});
    };
    if (plan.sites == 0) continue;
    add("energy", {"", own[3], own[4]}, -1 / plan.beta);
    add("heat", {"", own[5], own[6]}, own[0] * own[0]);
    add("free_energy", log_z, -1 / beta);
    add("entropy", {"", plan.log_reference + own[7], own[8]}, 1);
  }
  for (const Estimate& figure : summary.temperatures.back().figures)
    if (figure.name != "energy" && figure.name != "heat") summary.derived.push_back(figure);

  const double shift = log_mean_exp(log_weights);
  const auto count = static_cast<double>(log_weights.size());
  double squares = 0;
  for (const double each : log_weights) squares += std::exp(2 * (each - shift));
  summary.islands = count * count / squares;
  // With fewer, the jackknife's own error passes a fifth. A small share means that rarer islands would weigh yet more.
  if (summary.islands < std::max(12.0, count / 8))
    warnings.add(WarningCode::kIslands,
                 fmt::format("the weight lies on about {:.0f} of {}, too few for log_z, the other figures or their "
                             "errors to be trusted.",
                             summary.islands, counted(log_weights.size(), "island")),
                 fmt::format("Raise {}, or {} moves={} to take more steps at each temperature.", option::kChains,
                             option::kSet, 4 * plan.moves));
}

void describe_ladder(const TemperingPlan& plan, const LadderSums& sums, Summary& summary, Warnings& warnings) {
  const std::size_t ladders = sums.round_trips.size();
  const std::size_t pairs = sums.betas.size();
  const auto tries = static_cast<double>(ladders * summary.run.steps);
  summary.temperatures.push_back({0, kUnknown, {log_z_at(plan, 0, 0, 0)}});
  // Each ladder's first-order share of the error in log Z so far. Ladders are independent, and rungs are not.
  std::vector<double> influences(ladders);
  double log_z = 0;
  double least_rate = 1;
  for (std::size_t pair = 0; pair < pairs; ++pair) {
    const auto total = [&](const std::vector<double>& values) {
      return std::accumulate(&values[pair * ladders], &values[pair * ladders] + ladders, 0.0);
    };
    const double upward = total(sums.upward);
    const double downward = total(sums.downward);
    log_z += sums.log_ratios[pair] + std::log(upward / downward);
    for (std::size_t k = 0; k < ladders; ++k)
      influences[k] += sums.upward[pair * ladders + k] / upward - sums.downward[pair * ladders + k] / downward;
    const double variance = std::inner_product(influences.begin(), influences.end(), influences.begin(), 0.0) *
                            static_cast<double>(ladders) / static_cast<double>(ladders - 1);
    const double share = pair + 1 < pairs ? sums.betas[pair + 1] : 1;
    summary.temperatures.push_back(
        {share * plan.beta, total(sums.swaps) / tries, {log_z_at(plan, share, log_z, std::sqrt(variance))}});
    least_rate = std::min(least_rate, summary.temperatures.back().swap_rate);
  }
  summary.derived.push_back(summary.temperatures.back().figures[0]);
  summary.round_trips = static_cast<Count>(std::accumulate(sums.round_trips.begin(), sums.round_trips.end(), 0.0));
  warn_if_unsettled(sums, warnings);
  // Until each of a ladder's replicas has been renewed, it remembers the annealing that all ladders shared.
  if (summary.round_trips < 2 * ladders)
    warnings.add(WarningCode::kRoundTrips,
                 fmt::format("the {} made {} between the reference and the target, too few to have weighed the modes "
                             "or settled log_z. The "
                             "lowest swap rate among {} is {:.2g}.",
                             counted(ladders, "ladder"), counted(summary.round_trips, "round trip"),
                             counted(pairs + 1, "rung"), least_rate),
                 fmt::format("Raise {}, or use {}.", option::kSteps, option::kAnneal));
}

}  // namespace lockstep
