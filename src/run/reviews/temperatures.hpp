// What a ladder or an annealing schedule says of log Z, and of how well it worked.
#pragma once

#include "plan/tempering.hpp"
#include "stats/causes.hpp"

namespace lockstep {

double log_mean_exp(const std::vector<double>& logs);
/// What the warnings suggest for the steps at each temperature.
inline u64 more_moves(const TemperingPlan& plan) { return 4 * plan.moves; }

/// What annealing has found at one temperature. V is the potential of kernels/processes/tempering.hpp. Checkpoints hold
/// these nine numbers in this order.
struct AnnealedTemperature {
  struct Figure {
    double value;
    double se;
  };

  double beta;   ///< From 0 at the reference to 1 at the target.
  Figure log_z;  ///< Less the reference's, as is the entropy.
  Figure mean_of_v;
  Figure variance_of_v;
  Figure entropy;
};

/// `islands` is the row that `ResampleIslands` wrote. The errors are from a jackknife over the islands.
AnnealedTemperature measure_temperature(double beta, const std::vector<double>& log_weights,
                                        const std::vector<double>& islands);
void describe_annealing(const TemperingPlan& plan, const std::vector<AnnealedTemperature>& history,
                        const std::vector<double>& log_weights, Summary& summary, Warnings& warnings);

/// What a run's ladders have summed, for each rung but the coldest. kernels/processes/tempering.hpp keeps the sums.
struct LadderSums {
  std::vector<double> betas;
  std::vector<double>
      log_ratios;             ///< Cooling's guess at the change in log Z to the next rung, which the bridges correct.
  std::vector<double> swaps;  ///< [rung][ladder], as are the two sides of the bridge.
  std::vector<double> upward;
  std::vector<double> downward;
  std::vector<double> round_trips;      ///< [ladder]
  std::vector<double> earlier_bridges;  ///< `upward` and then `downward` as they stood partway, if that is known.

  std::size_t ladders() const { return round_trips.size(); }
};

void describe_ladder(const TemperingPlan& plan, const LadderSums& sums, Summary& summary, Warnings& warnings);

}  // namespace lockstep
