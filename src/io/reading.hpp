// Which meaning a job's inputs are given.
#pragma once

namespace lockstep {

/// A stored run goes on as it was planned, since its sums must all be of one thing. The releases that wrote checkpoint
/// formats 1 and 2 read some tables and formulas otherwise; docs/operations.md lists how.
enum class Reading { kCurrent, kOfFormat2 };

}  // namespace lockstep
