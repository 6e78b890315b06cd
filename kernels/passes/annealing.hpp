// What src/run/stages/cooling.cpp asks of each chain. V is the potential of kernels/processes/tempering.hpp.
#pragma once

#include <cmath>

#include "kernels/passes/gather.hpp"

namespace lockstep {

/// Terms: whether this chain's V and its partner's are finite; then how often a swap between them would be rejected,
/// were they `gap` apart in beta, a quarter of that, and so on.
struct TryGaps {
  static constexpr u32 kGaps = 24;

  u32 potential_row;
  double gap;

  LOCKSTEP_BOTH void operator()(const Arguments& arguments, u32 column, u32 scratch) const {
    const u32 first = column - column % kBlock;
    const u32 count = arguments.chains - first < kBlock ? arguments.chains - first : kBlock;
    const u32 partner = first + (column - first + count / 2) % count;
    double cost =
        gap * fabs(arguments.state.real(potential_row, column) - arguments.state.real(potential_row, partner));
    const bool finite = cost * 0 == 0;
    arguments.terms.set_real(0, scratch, finite ? 1 : 0);
    for (u32 k = 0; k < kGaps; ++k, cost /= 4) arguments.terms.set_real(1 + k, scratch, finite ? -expm1(-cost) / 2 : 0);
  }
};

/// A uniform in [0, 1) for the island that begins with `chain`: SplitMix64's finaliser of the three numbers.
LOCKSTEP_BOTH double island_uniform(u64 seed, u64 step, u64 chain) {
  const auto mix = [](u64 bits) {
    bits += kGolden;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
  };
  return static_cast<double>(mix(mix(mix(seed) + step) + chain) >> 11) * 0x1p-53;
}

/// An island is a block. Its first chain weighs all by exp(gap V), and resamples them systematically: a chain with
/// offspring stays, and its extra ones replace chains that have none.
struct ResampleIslands {
  /// The first chains of an island keep these: the log of the mean weight, and V's weighted mean and variance.
  static constexpr u32 kFigures = 3;

  u32 potential_row;
  u32 source_row;  ///< In the sums, as is `figures_row`. Sources are columns of this rank.
  u32 figures_row;
  double gap;
  u64 step;

  LOCKSTEP_BOTH void operator()(const Arguments& arguments, u32 column, u32 /*scratch*/) const {
    if (column % kBlock != 0) return;
    const u32 count = arguments.chains - column < kBlock ? arguments.chains - column : kBlock;
    const auto potential = [&](u32 k) { return fmax(arguments.state.real(potential_row, column + k), -1e300); };
    const auto source = [&](u32 k) -> long long& { return arguments.sums.at<long long>(source_row, column + k); };
    double best = potential(0);
    for (u32 k = 1; k < count; ++k) best = fmax(best, potential(k));
    const auto weight = [&](u32 k) { return exp(gap * (potential(k) - best)); };
    double total = 0;
    double first = 0;
    double second = 0;
    for (u32 k = 0; k < count; ++k) {
      total += weight(k);
      first += weight(k) * (potential(k) - best);
      second += weight(k) * (potential(k) - best) * (potential(k) - best);
    }
    arguments.sums.at<double>(figures_row, column) = gap * best + log(total / count);
    arguments.sums.at<double>(figures_row, column + 1) = best + first / total;
    arguments.sums.at<double>(figures_row, column + 2) = second / total - first * first / (total * total);

    // Each cell first holds minus one more than its chain's offspring, so that those with none are -1.
    double reach = island_uniform(arguments.seed, step, arguments.first_chain + column);
    for (u32 k = 0, given = 0; k < count; ++k) {
      reach += weight(k) * count / total;
      const u32 upto = k + 1 == count || reach >= count ? count : static_cast<u32>(reach);
      source(k) = -1LL - (upto - given);
      given = upto;
    }
    for (u32 k = 0, vacant = 0; k < count; ++k) {
      for (; source(k) < -2; ++source(k)) {
        while (source(vacant) != -1) ++vacant;
        source(vacant) = column + k;
      }
    }
    for (u32 k = 0; k < count; ++k) source(k) = source(k) < 0 ? kNoSource : source(k);
  }
};

}  // namespace lockstep
