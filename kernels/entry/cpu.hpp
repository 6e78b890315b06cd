// The CPU entry: a lane to each chain. Columns are padded, so the last register may carry idle lanes.
#pragma once

#include "kernels/entry/run.hpp"

namespace lockstep {

/// Flushes subnormal numbers while it lives. They arise in far tails, and cost x86 a hundred cycles each.
class FlushSubnormals {
#ifdef __x86_64__
 public:
  FlushSubnormals() : saved_(__builtin_ia32_stmxcsr()) { __builtin_ia32_ldmxcsr(saved_ | 0x8040); }
  ~FlushSubnormals() { __builtin_ia32_ldmxcsr(saved_); }

 private:
  u32 saved_;
#endif
};

template <class Program>
__attribute__((noinline)) void run_lanes(Arguments arguments, u32 column) {
  run<Program>(arguments, column, column % kBlock);
}

/// Runs the registers that begin at the columns from `first` up to `end`, which lie in one block. The grids of terms
/// and values are that block's alone.
template <class Program>
void run_on_cpu(const Arguments& arguments, u32 first, u32 end) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (u32 column = (first + kWidth - 1) / kWidth * kWidth; column < end; column += kWidth)
    run_lanes<Program>(arguments, column);
}

}  // namespace lockstep
