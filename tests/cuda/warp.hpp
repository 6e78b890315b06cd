#pragma once

#include <functional>

namespace lockstep::test {

/// Runs `thread(lane)` for the lanes of a warp or a block, as fibres. Each runs alone from one barrier to the next, in
/// an order that alternates, so a missing barrier gives wrong values. Throws if only some lanes reach a barrier.
void run_warp(int lanes, const std::function<void(int lane)>& thread);
void warp_barrier();
/// Every lane offers a value, and gets that of lane `own ^ distance`.
unsigned long long warp_exchange(unsigned long long value, int distance);
int warp_lane();

}  // namespace lockstep::test
