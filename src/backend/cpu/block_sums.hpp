#pragma once

#include "kernels/passes/reduction.hpp"

namespace lockstep {

/// Every part of `reduction` for the first `count` columns of `terms`, on the CPU's widest vectors. It writes `sums`,
/// with the bits that `Reduction::sum_part` gives, and adds to `counts`.
void sum_block(const Reduction& reduction, const Grid& terms, u32 count, double* sums, u32* counts);

}  // namespace lockstep
