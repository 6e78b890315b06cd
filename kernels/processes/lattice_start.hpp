// The host includes this too.
#pragma once

namespace lockstep {

/// Every spin 0, which a positive field favours; every spin 1; or each at random.
enum class LatticeStart { kCold, kOpposite, kHot };

/// A lattice's integer data open with the start of its own chains, the number of its first control chain, and the
/// starts of the even and the odd controls. Zeros fill those up to the 32 bytes that a GPU fetches together.
constexpr int kLatticeStartInts = 8;
/// They end with the rule's table, once for each rung of a ladder.
constexpr int kRuleInts = 256;

/// The leading binary digits of a spin's chance to flip, which kernels/processes/flips.hpp takes for 32 spins at once.
/// Two calls of Philox give so many, and settle two spins more. That is enough for 99 words in 100.
constexpr int kFlipDigits = 6;

}  // namespace lockstep
