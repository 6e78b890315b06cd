// What a ladder or an annealing schedule says of log Z, and of how well it worked.
#pragma once

#include "plan/tempering.hpp"
#include "stats/causes.hpp"

namespace lockstep {

/// Beta, and four figures with their errors.
inline constexpr std::size_t kTemperatureNumbers = 9;

double log_mean_exp(const std::vector<double>& logs);
/// Appends a temperature to `history`. `islands` is the row that `ResampleIslands` wrote.
void note_temperature(double beta, const std::vector<double>& log_weights, const std::vector<double>& islands,
                      std::vector<double>& history);
void describe_schedule(const TemperingPlan& plan, const std::vector<double>& history,
                       const std::vector<double>& log_weights, Summary& summary, Warnings& warnings);

/// For each rung but the coldest; the sums of kernels/processes/tempering.hpp are [rung][ladder].
struct LadderSums {
  std::vector<double> betas, log_ratios, swaps, upward, downward, round_trips;
  std::vector<double> earlier_bridges;  ///< `upward` and then `downward` as they stood partway, if that is known.
};

void describe_ladder(const TemperingPlan& plan, const LadderSums& sums, Summary& summary, Warnings& warnings);

}  // namespace lockstep
