#include "stats/transitions.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"

namespace lockstep {
namespace {

/// Among hundreds of thousands of transitions, a handful diverge on nearly any target.
constexpr double kHarmlessDivergences = 1e-4;
/// A chain that should have accepted so many proposals accepts none by chance only once in 10^8 times.
constexpr double kExpectedAcceptances = 20;

Count total_of(const std::vector<double>& counts) {
  Count total = 0;
  for (const double count : counts) total += static_cast<Count>(count);
  return total;
}

/// The chains that accepted nothing, by more than chance.
Count count_stuck(const Tallies& tallies, double acceptance, double proposed) {
  if (acceptance == 0 && proposed >= kExpectedAcceptances) return tallies.proposed.size();
  Count stuck = 0;
  for (std::size_t chain = 0; chain < tallies.proposed.size(); ++chain)
    if (tallies.accepted[chain] == 0 && tallies.proposed[chain] * acceptance > kExpectedAcceptances) ++stuck;
  return stuck;
}

/// The chains that diverged often, and far more often than the ensemble's `rate`.
Count count_diverging(const Tallies& tallies, double rate) {
  constexpr double kFewest = 5;         // Fewer could be one visit to a hard place.
  constexpr double kLeastShare = 0.05;  // Of its own transitions.
  constexpr double kTimesTheRate = 4;
  Count diverging = 0;
  for (std::size_t chain = 0; chain < tallies.proposed.size(); ++chain) {
    const double tries = tallies.proposed[chain];
    if (tallies.diverged[chain] >= std::max({kFewest, kLeastShare * tries, kTimesTheRate * rate * tries})) ++diverging;
  }
  return diverging;
}

}  // namespace

void count_transitions(const Tallies& tallies, Summary& summary, Warnings& warnings) {
  const auto proposed = static_cast<double>(total_of(tallies.proposed));
  summary.acceptance = static_cast<double>(total_of(tallies.accepted)) / proposed;
  summary.divergences = total_of(tallies.diverged);
  summary.non_finite = total_of(tallies.non_finite);
  summary.gradients = total_of(tallies.gradients);

  const double divergence_rate = static_cast<double>(summary.divergences) / proposed;
  const Count diverging = count_diverging(tallies, divergence_rate);
  const bool are_harmless = diverging == 0 && divergence_rate < kHarmlessDivergences;
  const std::string divergences = counted(summary.divergences, "transition");
  const char* cure =
      "Use a smaller step (for auto, a higher acceptance=) or a better parameterisation, such as a non-centred one.";
  if (summary.divergences > 0 && are_harmless)
    summary.notes.push_back(fmt::format("{} diverged, fewer than one in ten thousand.", divergences));
  if (summary.divergences > 0 && !are_harmless)
    warnings.add(WarningCode::kDivergences,
                 fmt::format("{} ({:.2g}%) diverged, so part of the target may be out of reach.", divergences,
                             100 * divergence_rate),
                 cure);
  if (diverging > 0)
    warnings.add(WarningCode::kDivergentChains,
                 fmt::format("{} diverged far more often than the rest, and may be caught where the curvature is high.",
                             counted(diverging, "chain")),
                 cure);

  if (const Count stuck = count_stuck(tallies, summary.acceptance, proposed); stuck > 0)
    warnings.add(WarningCode::kStuck, fmt::format("{} never accepted a proposal.", counted(stuck, "chain")),
                 "Use a smaller step, or a tuned sampler.");

  const Count explained = are_harmless ? summary.divergences : 0;
  if (summary.non_finite > explained)
    warnings.add(
        WarningCode::kNonFinite,
        fmt::format("{} ({:.2g}%) had a log density of NaN, and were rejected.",
                    counted(summary.non_finite, "proposal"), 100 * static_cast<double>(summary.non_finite) / proposed),
        "Divergences can cause that. Otherwise it is right only if the density is meant to be zero there; if so, "
        "declare bounds.");
}

}  // namespace lockstep
