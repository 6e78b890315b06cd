// What the CUDA engine has Thrust run. Each task is called once for each index below its `size()`.
#pragma once

#include "backend/engine.hpp"

namespace lockstep {

template <class Body>
struct PassTask {
  Arguments arguments;
  Body pass;

  u64 size() const { return arguments.chains; }
  LOCKSTEP_BOTH void operator()(u64 index) const { pass(arguments, static_cast<u32>(index), static_cast<u32>(index)); }
};

/// Between a slice and its packed form.
struct CopyTask {
  Slice slice;
  char* packed;
  bool unpacks;

  u64 size() const { return slice.rows * slice.chains; }
  LOCKSTEP_BOTH void operator()(u64 index) const {
    char* cell = slice.cell(index / slice.chains, index % slice.chains);
    char* to = unpacks ? cell : packed + index * slice.bytes;
    const char* from = unpacks ? packed + index * slice.bytes : cell;
    if (slice.bytes == 1) *to = *from;
    if (slice.bytes == 4) *reinterpret_cast<u32*>(to) = *reinterpret_cast<const u32*>(from);
    if (slice.bytes == 8) *reinterpret_cast<u64*>(to) = *reinterpret_cast<const u64*>(from);
  }
};

/// Sums of reals are taken block by block in a fixed order, which thrust::reduce does not promise.
struct SumTask {
  Reduction reduction;
  Grid terms;
  u32 chains;
  double* sums;

  u64 size() const { return (u64{chains} + kBlock - 1) / kBlock * reduction.parts(); }
  LOCKSTEP_BOTH void operator()(u64 index) const {
    const u64 block = index / reduction.parts();
    const u64 left = chains - block * kBlock;
    reduction.sum_part(index % reduction.parts(), terms, block * kBlock,
                       left < kBlock ? static_cast<u32>(left) : kBlock, sums + block * reduction.sums());
  }
};

/// Whole numbers add up to the same in any order.
struct CountTask {
  Reduction reduction;
  Grid terms;
  u32 chains;
  double* counts;

  u64 size() const { return u64{chains} * reduction.steps; }
  LOCKSTEP_BOTH void operator()(u64 index) const {
    double* count = counts + reduction.category(index / chains, terms, index % chains);
#ifdef __CUDA_ARCH__
    atomicAdd(count, 1.0);
#else
    ++*count;
#endif
  }
};

template <class Passes>
struct TasksWith;
template <class... Passes>
struct TasksWith<std::variant<Passes...>> {
  using Type = std::variant<CopyTask, SumTask, CountTask, PassTask<Passes>...>;
};
using Task = TasksWith<Pass>::Type;

}  // namespace lockstep
