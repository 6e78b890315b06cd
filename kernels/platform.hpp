// All that differs between compilers. A translation unit sets LOCKSTEP_F32, LOCKSTEP_CUDA and LOCKSTEP_TEAM first. It
// may also set these, none of which changes a result:
//
//   LOCKSTEP_WORKSPACE      The values that each GPU thread keeps in the workspace.
//   LOCKSTEP_WHOLE_VECTOR   So many of the first are for passing a long vector to its team.
//   LOCKSTEP_LONG_MODEL     A GPU calls the model, since a copy at each call would be slow to compile.
//   LOCKSTEP_BLOCK          The threads of a GPU's block, for which shared memory is set aside.
//   LOCKSTEP_FREE_INLINING  A CPU's compiler chooses what to inline outside the model, in a third less time.
//   LOCKSTEP_INT32          Integers have 32 bits even in f64, so that twice as many chains fit in a register.
//   LOCKSTEP_IN_FLIGHT      So many of a CPU's registers of chains step together, each filling the others' waits.
//   LOCKSTEP_BUILT_AHEAD    It is a sampler for any model; see kernels/entry/built_ahead.hpp.
//   LOCKSTEP_MODEL_ALONE    It is a model for that sampler, which needs no log density without a gradient.
//   LOCKSTEP_ONE_GRADIENT   Nor is there a gradient without a log density; see kernels/targets/linked.hpp.
#pragma once

#include "kernels/arguments.hpp"

#ifndef LOCKSTEP_IN_FLIGHT
#define LOCKSTEP_IN_FLIGHT 1
#endif

#ifdef __CUDACC_RTC__
#define LOCKSTEP_FN __device__ __forceinline__
#if LOCKSTEP_WORKSPACE || LOCKSTEP_LONG_MODEL  // Then the model works in memory anyway, and a call costs little.
#define LOCKSTEP_OUTLINED __device__ __noinline__
#else
#define LOCKSTEP_OUTLINED __device__ __forceinline__
#endif
#define LOCKSTEP_LAMBDA
#define LOCKSTEP_UNROLL _Pragma("unroll")
#define LOCKSTEP_ROLLED _Pragma("unroll 1")
/// NVRTC would unroll hundreds of trips, and take minutes over it.
#define LOCKSTEP_LONG_LOOP _Pragma("unroll 1")
#define LOCKSTEP_SHORT_BODY
#elif LOCKSTEP_CUDA
#define LOCKSTEP_FN inline
#define LOCKSTEP_OUTLINED inline
#define LOCKSTEP_LAMBDA
#define LOCKSTEP_UNROLL
#define LOCKSTEP_ROLLED
#define LOCKSTEP_LONG_LOOP
#define LOCKSTEP_SHORT_BODY
#else
#if LOCKSTEP_FREE_INLINING
#define LOCKSTEP_FN inline
#define LOCKSTEP_LAMBDA
#else
#define LOCKSTEP_FN inline __attribute__((always_inline))
#define LOCKSTEP_LAMBDA __attribute__((always_inline))
#endif
/// For bodies so large that a copy at each call would only slow the compiler.
#define LOCKSTEP_OUTLINED inline __attribute__((noinline, flatten))
#define LOCKSTEP_UNROLL _Pragma("GCC unroll 16")
#define LOCKSTEP_ROLLED _Pragma("GCC unroll 1")
#define LOCKSTEP_LONG_LOOP
/// For an innermost loop whose counting would cost a CPU a good part of its work.
#define LOCKSTEP_SHORT_BODY _Pragma("GCC unroll 2")
#endif

/// For a body that is short on one register of chains, but on several long enough to repay a call.
#if LOCKSTEP_IN_FLIGHT > 1
#define LOCKSTEP_OUTLINED_IN_FLIGHT LOCKSTEP_OUTLINED
#else
#define LOCKSTEP_OUTLINED_IN_FLIGHT LOCKSTEP_FN
#endif

// A model may be compiled in LOCKSTEP_PARTS, side by side. The first has the entry, and the last the log density with
// its gradient. The gradient by itself goes in the second, unless there is no sampler to fill the first. 0 is the
// whole.
#if LOCKSTEP_MODEL_ALONE
#define LOCKSTEP_PART_OF_GRADIENT 1
#else
#define LOCKSTEP_PART_OF_GRADIENT 2
#endif
#ifdef LOCKSTEP_PART
#define LOCKSTEP_OF_PART __attribute__((used)) LOCKSTEP_OUTLINED
#else
#define LOCKSTEP_PART 0
#define LOCKSTEP_OF_PART LOCKSTEP_OUTLINED
#endif

// Generated code marks the numbers that depend on the model, so that a sampler that is built ahead can do without them.
#define LOCKSTEP_ROW(row) row
#define LOCKSTEP_DIM(dim) dim
// It also marks those that may depend on the size of the data, so that a model that is compiled by itself can.
#define LOCKSTEP_COUNT(count) count
#define LOCKSTEP_NUMBER(number) number

namespace lockstep {

constexpr bool kSingle = LOCKSTEP_F32;
constexpr bool kCuda = LOCKSTEP_CUDA;
constexpr int kTeam = LOCKSTEP_TEAM;  ///< Threads that share one chain: 1, a warp or a block.
constexpr int kInFlight = LOCKSTEP_IN_FLIGHT;

#if LOCKSTEP_F32
using Scalar = float;
using ScalarBits = u32;
#else
using Scalar = double;
using ScalarBits = u64;
#endif

#if LOCKSTEP_F32 || LOCKSTEP_INT32
using Signed = int;
using Unsigned = u32;
#else
using Signed = long long;
using Unsigned = u64;
#endif

/// As std::conditional, which NVRTC lacks.
template <bool First, class A, class B>
struct Either {
  using Type = A;
};
template <class A, class B>
struct Either<false, A, B> {
  using Type = B;
};

template <class To, class From>
LOCKSTEP_FN To bit_cast(const From& from) {
#ifdef __CUDACC_RTC__
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
#else
  return __builtin_bit_cast(To, from);
#endif
}

LOCKSTEP_FN Scalar infinity() { return bit_cast<float>(0x7f800000U); }
LOCKSTEP_FN Scalar not_a_number() { return bit_cast<float>(0x7fc00000U); }

}  // namespace lockstep
