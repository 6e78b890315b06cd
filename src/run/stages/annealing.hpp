// The cooling of a run with --anneal.
#pragma once

#include "run/reviews/temperatures.hpp"
#include "run/stages/cooling.hpp"

namespace lockstep {

/// It notes log Z and the energy at every temperature on the way. At the target it resamples whole islands by their
/// weights, so that every chain counts the same from then on.
class Annealing final : public Cooling {
 public:
  using Cooling::Cooling;

  std::vector<std::size_t> families() const override;
  void describe(const Record& record, Summary& summary, Warnings& warnings) override;
  void review_log_z(Warnings& warnings) const override;

 private:
  void after_descent(const Descent& descent) override;
  void serialize_own(Archive& archive) override;
  void resample_whole_islands(u64 step);

  std::vector<AnnealedTemperature> history_;
  std::vector<u64> ancestors_;  ///< Of each island, once they have been resampled.
};

/// How many offspring each of some weighted items has, so that there are as many in all as before. One `uniform` in
/// [0, 1) places a comb of even teeth along the weights.
std::vector<u64> systematic_resample(const std::vector<double>& log_weights, double uniform);

}  // namespace lockstep
