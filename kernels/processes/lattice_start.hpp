// The host includes this too.
#pragma once

namespace lockstep {

/// Every spin 0, which a positive field favours; every spin 1; or each at random.
enum class LatticeStart { kCold, kOpposite, kHot };

/// A lattice's integer data open with the start of its own chains, the number of its first control chain, and the
/// starts of the even and the odd controls.
constexpr int kLatticeStartInts = 4;
/// They end with the rule's table, once for each rung of a ladder.
constexpr int kRuleInts = 256;

}  // namespace lockstep
