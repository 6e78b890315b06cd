// The passes that a CPU runs on its widest vectors. They give the bits that one chain at a time would.
#pragma once

#include "kernels/passes/correlate.hpp"
#include "kernels/passes/reduction.hpp"

namespace lockstep {

/// Every part of `reduction`, for the `count` columns of `rows` from `first`, which make a block. It writes `sums`, and
/// adds to `counts`.
void sum_block(const Reduction& reduction, const Grid& rows, u64 first, u32 count, double* sums, u32* counts);

/// One series, for the `count` columns from `first`.
void correlate_block(const Correlate& pass, u64 series, u64 first, u32 count);

}  // namespace lockstep
