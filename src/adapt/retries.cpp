// How often a trajectory that breaks down may be tried again with a smaller step.
#include <algorithm>

#include "adapt/adapter.hpp"

namespace lockstep {
namespace {

/// Smaller steps pass a narrow neck but never a wall, where they would only cost. So successes earn more retries,
/// and if most retries fail there are none.
class RetryLimit final : public Adapter {
 public:
  RetryLimit(Adaptation& adaptation, const AdaptedSampler& sampler)
      : prefix_(sampler.prefix),
        limit_(adaptation.tuning[prefix_ + "retries"]),

        latest_retried_(total_of(adaptation, prefix_ + "retried")),
        latest_rescued_(total_of(adaptation, prefix_ + "rescued")) {}

  std::vector<Sum*> sums(const Iteration& /*iteration*/) override { return {&latest_retried_, &latest_rescued_}; }

  void conclude(const Iteration& iteration) override {
    retried_ += latest_retried_.total();
    rescued_ += latest_rescued_.total();
    limit_ = choose_limit(iteration);
  }

  void serialize(Archive& archive) override {
    archive(prefix_ + "retries", limit_);
    archive(prefix_ + "retries.tried", retried_);
    archive(prefix_ + "retries.rescued", rescued_);
    archive.require(limit_ >= 0 && limit_ <= kMostRetries, "it has too many retries");
  }

 private:
  double choose_limit(const Iteration& iteration) const {
    constexpr double kMost = 4;            // A step 256 times smaller reaches 4 sd down Neal's funnel.
    constexpr double kEnoughRetries = 16;  // To tell whether most of them fail.
    constexpr double kRescuesForARetry = 16;
    const bool meets_a_wall = retried_ >= kEnoughRetries && rescued_ < retried_ / 2;
    if (meets_a_wall || iteration.is_early()) return 0;
    if (iteration.is_last) return kMost;
    return std::min(kMost, 1 + rescued_ / kRescuesForARetry);
  }

  std::string prefix_;
  double& limit_;
  Sum latest_retried_;
  Sum latest_rescued_;
  double retried_ = 0;
  double rescued_ = 0;
};

}  // namespace

std::unique_ptr<Adapter> adapt_retries(Adaptation& adaptation, const AdaptedSampler& sampler) {
  return std::make_unique<RetryLimit>(adaptation, sampler);
}

}  // namespace lockstep
