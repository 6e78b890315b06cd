#include "run/reviews/temperatures.hpp"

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

/// The beta that users see, at a `share` of the way from the reference to the target.
double beta_at(const TemperingPlan& plan, double share) { return plan.lattice ? share * plan.lattice->beta : share; }

/// From what has been gained since the reference. A density's reference is normalised, and a lattice's is not.
Estimate log_z_at(const TemperingPlan& plan, double share, double gained, double se) {
  const double of_reference = plan.lattice ? plan.lattice->log_states : 0;
  const bool has_exact = plan.lattice && plan.lattice->exact_log_z;
  const double exact = has_exact ? plan.lattice->exact_log_z(beta_at(plan, share)) : kUnknown;
  return {"log_z", of_reference + gained - share * plan.log_hidden_mass, se, exact};
}

// Annealing.

/// Energy, heat capacity, free energy and entropy, each per site.
std::vector<Estimate> thermodynamics(const LatticePath& lattice, const AnnealedTemperature& found,
                                     const Estimate& log_z) {
  const auto per_site = [&](const char* name, const Estimate& whole, double factor) {
    return Estimate{name, whole.value * factor / lattice.sites, whole.se * std::abs(factor) / lattice.sites,
                    whole.exact * factor / lattice.sites};
  };
  return {per_site("energy", {"", found.mean_of_v.value, found.mean_of_v.se}, -1 / lattice.beta),
          per_site("heat", {"", found.variance_of_v.value, found.variance_of_v.se}, found.beta * found.beta),
          per_site("free_energy", log_z, -1 / (found.beta * lattice.beta)),
          per_site("entropy", {"", lattice.log_states + found.entropy.value, found.entropy.se}, 1)};
}

/// Kish's effective sample size of the islands' weights.
double effective_islands(const std::vector<double>& log_weights) {
  const double log_mean = log_mean_exp(log_weights);
  const auto count = static_cast<double>(log_weights.size());
  double squares = 0;
  for (const double each : log_weights) squares += std::exp(2 * (each - log_mean));
  return count * count / squares;
}

void warn_if_few_islands(const TemperingPlan& plan, double effective, std::size_t islands, Warnings& warnings) {
  constexpr double kFewest = 12;            // With fewer, the jackknife's own error passes a fifth.
  constexpr double kSmallestShare = 0.125;  // Below it, rarer islands would weigh yet more.
  const bool are_few = effective < std::max(kFewest, kSmallestShare * static_cast<double>(islands));
  if (!are_few) return;
  warnings.add(WarningCode::kIslands,
               fmt::format("the weight lies on about {:.0f} of {}, too few for log_z, the other figures or their "
                           "errors to be trusted.",
                           effective, counted(islands, "island")),
               fmt::format("Raise {}, or {} moves={} to take more steps at each temperature.", option::kChains,
                           option::kSet, more_moves(plan)));
}

// Ladders. They are independent of each other, and their rungs are not. So an error comes from each ladder's
// influence, which is its first-order share of the estimate's deviation.

/// What the bridges of the later steps give for log Z, less what those of the earlier steps give.
Estimate change_of_log_z(const LadderSums& sums) {
  const std::size_t ladders = sums.ladders();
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
  if (sums.earlier_bridges.size() != sums.upward.size() + sums.downward.size()) return;
  const Estimate change = change_of_log_z(sums);
  const auto freedom = static_cast<double>(sums.ladders() - 1);
  if (std::abs(change.value) > student_above(kFalseAlarm / 2, freedom) * change.se)
    warnings.add(WarningCode::kLogZ,
                 fmt::format("log_z has not settled: it moved by {:.2g} ± {:.1g} from the earlier steps to the later.",
                             change.value, change.se),
                 fmt::format("Raise {}.", option::kWarmup));
}

/// Until each of a ladder's replicas has been renewed, it remembers the cooling that all ladders shared.
void warn_if_few_round_trips(const Summary& summary, std::size_t ladders, Warnings& warnings) {
  constexpr Count kFewestOfEachLadder = 2;
  if (summary.round_trips >= kFewestOfEachLadder * ladders) return;
  double least_rate = 1;
  for (const Temperature& rung : summary.temperatures) least_rate = std::fmin(least_rate, rung.swap_rate);
  warnings.add(WarningCode::kRoundTrips,
               fmt::format("the {} made {} between the reference and the target, too few to have weighed the modes "
                           "or settled log_z. The lowest swap rate among {} is {:.2g}.",
                           counted(ladders, "ladder"), counted(summary.round_trips, "round trip"),
                           counted(summary.temperatures.size(), "rung"), least_rate),
               fmt::format("Raise {}, or use {}.", option::kSteps, option::kAnneal));
}

double total_of(std::span<const double> values) { return std::accumulate(values.begin(), values.end(), 0.0); }

}  // namespace

double log_mean_exp(const std::vector<double>& logs) {
  const double most = std::ranges::max(logs);
  double total = 0;
  for (const double each : logs) total += std::exp(each - most);
  return most + std::log(total / static_cast<double>(logs.size()));
}

AnnealedTemperature measure_temperature(double beta, const std::vector<double>& log_weights,
                                        const std::vector<double>& islands) {
  const auto mean_in = [&](u64 island) { return islands[island * kBlock + 1]; };
  const auto variance_in = [&](u64 island) { return islands[island * kBlock + 2]; };
  // Sums are taken about the mean weight and the heaviest island's V, so that nothing overflows or cancels.
  const double log_mean_weight = log_mean_exp(log_weights);
  const double centre = mean_in(std::ranges::max_element(log_weights) - log_weights.begin());

  enum Column { kCount, kWeight, kWeightedV, kWeightedSquare, kColumns };
  std::vector<double> rows;
  for (u64 island = 0; island < log_weights.size(); ++island) {
    const double weight = std::exp(log_weights[island] - log_mean_weight);
    const double mean = weight > 0 ? mean_in(island) - centre : 0;
    rows.insert(rows.end(), {1, weight, weight * mean, weight * (variance_in(island) + mean * mean)});
  }

  using Totals = std::vector<double>;
  const auto log_z = [&](const Totals& totals) { return log_mean_weight + std::log(totals[kWeight] / totals[kCount]); };
  const auto mean = [&](const Totals& totals) { return centre + totals[kWeightedV] / totals[kWeight]; };
  const auto variance = [](const Totals& totals) {
    return totals[kWeightedSquare] / totals[kWeight] - std::pow(totals[kWeightedV] / totals[kWeight], 2);
  };
  const auto entropy = [&](const Totals& totals) { return log_z(totals) - beta * mean(totals); };
  const auto with_error = [&](const auto& figure) {
    const Estimate estimate = jackknife("", rows, kColumns, figure);
    return AnnealedTemperature::Figure{estimate.value, estimate.se};
  };
  return {beta, with_error(log_z), with_error(mean), with_error(variance), with_error(entropy)};
}

void describe_annealing(const TemperingPlan& plan, const std::vector<AnnealedTemperature>& history,
                        const std::vector<double>& log_weights, Summary& summary, Warnings& warnings) {
  for (const AnnealedTemperature& found : history) {
    const Estimate log_z = log_z_at(plan, found.beta, found.log_z.value, found.log_z.se);
    std::vector<Estimate> figures = {log_z};
    if (plan.lattice) std::ranges::copy(thermodynamics(*plan.lattice, found, log_z), std::back_inserter(figures));
    summary.temperatures.push_back({beta_at(plan, found.beta), kUnknown, std::move(figures)});
  }
  // The measurement that follows gives the energy and the heat capacity better.
  for (const Estimate& figure : summary.temperatures.back().figures)
    if (figure.name != "energy" && figure.name != "heat") summary.derived.push_back(figure);

  summary.islands = effective_islands(log_weights);
  warn_if_few_islands(plan, summary.islands, log_weights.size(), warnings);
}

void describe_ladder(const TemperingPlan& plan, const LadderSums& sums, Summary& summary, Warnings& warnings) {
  const std::size_t ladders = sums.ladders();
  const std::size_t pairs = sums.betas.size();
  const auto swaps_tried = static_cast<double>(ladders * summary.run.steps);
  summary.temperatures.push_back({0, kUnknown, {log_z_at(plan, 0, 0, 0)}});

  double log_z = 0;
  std::vector<double> influences(ladders);
  for (std::size_t pair = 0; pair < pairs; ++pair) {
    const auto of_pair = [&](const std::vector<double>& values) { return std::span(&values[pair * ladders], ladders); };
    const std::span<const double> upward = of_pair(sums.upward);
    const std::span<const double> downward = of_pair(sums.downward);
    const double all_upward = total_of(upward);
    const double all_downward = total_of(downward);
    log_z += sums.log_ratios[pair] + std::log(all_upward / all_downward);

    for (std::size_t k = 0; k < ladders; ++k) influences[k] += upward[k] / all_upward - downward[k] / all_downward;
    const double squares = std::inner_product(influences.begin(), influences.end(), influences.begin(), 0.0);
    const double se = std::sqrt(squares * static_cast<double>(ladders) / static_cast<double>(ladders - 1));
    const double share = pair + 1 < pairs ? sums.betas[pair + 1] : 1;
    const double swap_rate = total_of(of_pair(sums.swaps)) / swaps_tried;
    summary.temperatures.push_back({beta_at(plan, share), swap_rate, {log_z_at(plan, share, log_z, se)}});
  }
  summary.derived.push_back(summary.temperatures.back().figures[0]);
  summary.round_trips = static_cast<Count>(total_of(sums.round_trips));
  warn_if_unsettled(sums, warnings);
  warn_if_few_round_trips(summary, ladders, warnings);
}

}  // namespace lockstep
