// The host includes this too.
#pragma once

namespace lockstep {

/// Every spin 0, which a positive field favours; every spin 1; or each at random.
enum class LatticeStart { kCold, kOpposite, kHot };

/// The length of a rule's table. A lattice's `rules` hold one for each rung of a ladder.
constexpr int kRuleInts = 256;

/// The leading binary digits of a spin's chance to flip, which kernels/processes/flips.hpp takes for 32 spins at once.
/// Two calls of Philox give so many, and settle two spins more. That is enough for 99 words in 100.
constexpr int kFlipDigits = 6;

}  // namespace lockstep
