#include "stats/chains.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/arguments.hpp"

namespace lockstep {

Stretch::Stretch(const Record& record, u32 series, u64 from, u64 to)
    : chains_(record.chains), steps_(static_cast<double>(to - from)) {
  const auto sums_after = [&](u64 steps) { return &record.moments.at(steps).sums[series * chains_]; };
  const auto squares_after = [&](u64 steps) {
    if (series >= record.measured) return sums_after(steps);  // An indicator is its own square.
    return &record.moments.at(steps).squares[series * chains_];
  };
  sums_.after = sums_after(to);
  squares_.after = squares_after(to);
  if (from == 0) return;
  sums_.before = sums_after(from);
  squares_.before = squares_after(from);
}

bool Stretch::is_finite(u64 chain) const { return std::isfinite(mean_square(chain)); }

Pooled pool_chains(const Stretch& stretch) {
  Pooled pooled;
  double within = 0;
  for (u64 chain = 0; chain < stretch.chains(); ++chain) {
    if (!stretch.is_finite(chain)) continue;
    pooled.means.add(stretch.mean(chain));
    within += stretch.variance_about(chain, stretch.mean(chain));
  }
  const double count = pooled.means.count();
  const double between = count > 1 ? pooled.means.variance() * (count - 1) / count : 0;
  within /= count;
  // What is left of a constant, after its square has been subtracted, is rounding.
  constexpr double kRounding = 1e-13;
  if (within < kRounding * (pooled.means.mean() * pooled.means.mean() + between)) within = 0;
  pooled.variance = within + between;
  pooled.within = stretch.steps() > 1 ? within * stretch.steps() / (stretch.steps() - 1) : 0;
  return pooled;
}

Nested nested_rhat(const Stretch& stretch, double within) {
  const u64 size = std::clamp<u64>(stretch.chains() / kStartsPerGroup, 1, kChainsPerGroup / kStartsPerGroup);
  Spread between;
  Spread inside;
  for (u64 first = 0; first < stretch.chains(); ++first) {
    const bool leads_a_superchain = first % kChainsPerGroup < kStartsPerGroup;
    const bool is_whole = first + (size - 1) * kStartsPerGroup < stretch.chains();
    if (!leads_a_superchain || !is_whole) continue;
    Spread members;
    for (u64 member = 0; member < size; ++member) members.add(stretch.mean(first + member * kStartsPerGroup));
    if (!std::isfinite(members.mean())) continue;
    between.add(members.mean());
    inside.add(size > 1 ? members.variance() : 0);
  }
  const double rhat = std::sqrt(1 + between.variance() / (inside.mean() + within));
  return {.rhat = std::isfinite(rhat) ? rhat : kUnknown,
          .ratio = static_cast<double>(size) * between.variance() / inside.mean(),
          .superchains = between.count(),
          .size = static_cast<double>(size)};
}

Change compare_stretches(const Stretch& earlier, const Stretch& later, double centre) {
  Change change;
  for (u64 chain = 0; chain < later.chains(); ++chain) {
    if (!later.is_finite(chain)) continue;
    change.mean.add(later.mean(chain) - earlier.mean(chain));
    change.variance.add(later.variance_about(chain, centre) - earlier.variance_about(chain, centre));
  }
  return change;
}

}  // namespace lockstep
