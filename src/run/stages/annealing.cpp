#include "run/stages/annealing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/options.hpp"

namespace lockstep {

std::vector<u64> systematic_resample(const std::vector<double>& log_weights, double uniform) {
  const u64 count = log_weights.size();
  const double log_mean = log_mean_exp(log_weights);
  std::vector<u64> offspring(count);
  double reach = uniform;
  u64 given = 0;
  for (u64 item = 0; item + 1 < count; ++item) {
    reach += std::exp(log_weights[item] - log_mean);
    offspring[item] = std::min(static_cast<u64>(reach), count) - given;
    given += offspring[item];
  }
  offspring.back() = count - given;  // Whatever the rounding.
  return offspring;
}

void Annealing::after_descent(const Descent& descent) {
  history_.push_back(measure_temperature(beta(), log_weights(), descent.islands));
  if (beta() == 1) resample_whole_islands(descent.step);
}

void Annealing::resample_whole_islands(u64 step) {
  // The islands' own resampling has used the uniforms of this step.
  const double uniform = island_uniform(ensemble_.seed(), step + 1, 0);
  const std::vector<u64> offspring = systematic_resample(log_weights(), uniform);
  std::vector<u64> vacant;
  std::vector<u64> donors;
  for (u64 island = 0; island < offspring.size(); ++island) {
    if (offspring[island] == 0) vacant.push_back(island);
    for (u64 copy = 1; copy < offspring[island]; ++copy) donors.push_back(island);
  }

  ancestors_.resize(offspring.size());
  std::iota(ancestors_.begin(), ancestors_.end(), 0);
  std::vector<long long> sources(ensemble_.all_chains(), kNoSource);
  for (u64 k = 0; k < vacant.size(); ++k) {
    ancestors_[vacant[k]] = donors[k];
    for (u64 chain = 0; chain < kBlock; ++chain)
      sources[vacant[k] * kBlock + chain] = static_cast<long long>(donors[k] * kBlock + chain);
  }
  const Field& field = ensemble_.kernel().sums["source"];
  ensemble_.write(ensemble_.sums(field), bytes_in(sources));
  ensemble_.gather(field);
}

std::vector<std::size_t> Annealing::families() const {
  std::vector<std::size_t> families;
  for (const u64 ancestor : ancestors_) families.insert(families.end(), kBlock, ancestor);
  return families;
}

void Annealing::describe(const Record& /*record*/, Summary& summary, Warnings& warnings) {
  describe_annealing(plan_, history_, log_weights(), summary, warnings);
}

void Annealing::review_log_z(Warnings& warnings) const {
  if (!warnings.has(WarningCode::kDrifting) || warnings.has(WarningCode::kLogZ)) return;
  warnings.add(WarningCode::kLogZ, "log_z has not settled: the ensemble was still changing after it had been cooled.",
               fmt::format("Take more steps at each temperature, with {} moves={}.", option::kSet, more_moves(plan_)));
}

void Annealing::serialize_own(Archive& archive) {
  std::vector<double> numbers = copy_as<double>(std::string(bytes_in(history_)));
  archive.growing("annealing.history", numbers);
  archive.require(numbers.size() * sizeof(double) % sizeof(AnnealedTemperature) == 0, "its temperatures are damaged");
  history_ = copy_as<AnnealedTemperature>(std::string(bytes_in(numbers)));

  archive.growing("annealing.ancestors", ancestors_);
  const bool are_islands =
      ancestors_.size() == log_weights().size() && std::ranges::max(ancestors_) < ancestors_.size();
  archive.require(beta() < 1 ? ancestors_.empty() : are_islands && !history_.empty(), "its islands do not fit the job");
}

}  // namespace lockstep
