// What the host and the kernels agree on. The only kernel header that the host includes.
#pragma once

namespace lockstep {

using u8 = unsigned char;
using u32 = unsigned int;
using u64 = unsigned long long;

enum class Mode : u32 {
  kStart,    ///< Draw each chain's first state.
  kRefresh,  ///< The host has written states: recompute what depends on them.
  kObserve,  ///< Write one trace row without moving.
  kAdvance,  ///< Move, unobserved.
  kMeasure,  ///< Move, and write a trace row after each step.
  kTune,     ///< Move, and write the rows that tuning sums over the ensemble.
};

/// One launch. Arrays are [row][chain], so neighbouring lanes or threads touch neighbouring memory.
struct Arguments {
  u64 seed;
  u64 step;  ///< The first step of this launch, counted from the start of warm-up.
  u32 steps;
  Mode mode;
  u32 first_chain;  ///< The ensemble's number for column 0.
  u32 chains;
  u64 stride;  ///< Columns of `state` and `counters`.
  void* state;
  double* counters;
  u64 trace_stride;
  void* trace;  ///< [step][channel][chain]
  const void* reals;
  const int* ints;
  const void* tuning;
  u8* workspace;
};

/// Rows of `Arguments::counters`, for chains that accept and reject.
enum Counter { kProposed, kAccepted, kDiverged, kNonFinite, kGradients, kCounters };

enum class MetricKind { kUnit, kDiagonal, kDense };

/// A frame is a centre, a lower-triangular factor L and its inverse, stored in that order.
constexpr int factor_size(MetricKind metric, int dim) { return metric == MetricKind::kDense ? dim * dim : dim; }
constexpr int frame_size(MetricKind metric, int dim) { return dim + 2 * factor_size(metric, dim); }

/// The tuning array opens with these, then a direction and the frame in which the ensemble is surveyed.
enum SurveyKnob { kPositionLimit, kGradientLimit, kOwnPace, kSurveyKnobs };

/// Each sampler's part of the tuning array opens with these, then its frame, then its window weights.
enum Knob {
  kStep,
  kJitter,
  kLeapfrogs,
  kLengthJitter,
  kDuration,
  kPersistence,
  kTemper,
  kLimit,
  kFloor,
  kInner,
  kShare,
  kTargetRate,
  kKnobs
};

/// Rows written in `Mode::kTune`: these, `kMoveRows` for each sampler, whitened positions, whitened gradients.
enum SurveyRow { kOne, kRootWeight, kLogPositionNorm, kLogGradientNorm, kProjection, kSurveyRows };
enum MoveRow { kTried, kRate, kAlive, kInverseRate, kCriterion, kLogPace, kMoveRows };

/// In each run of 64 chains, the four that are 16 apart share a start: a superchain of nested R-hat.
constexpr u32 kStartsPerGroup = 16;
constexpr u32 kChainsPerGroup = 64;

constexpr int kMaxLeapfrogs = 1000;  ///< For trajectories whose length is tuned.
constexpr int kWarp = 32;
constexpr int kThreadsPerBlock = 128;
constexpr int kSharedSites = 8192;  ///< Larger lattices do not fit a block's shared memory.
constexpr int kStripRows = 16;      ///< Design matrices are stored as [strip][column][row in strip].

}  // namespace lockstep
