// What the CUDA back end asks of Thrust. All pointers are to device memory; `Harvest` gives the results' layouts.
#pragma once

#include "backend/triage.hpp"

namespace lockstep {

struct TraceJob {
  bool single;  ///< The trace holds floats.
  const void* trace;
  u64 stride;
  u32 first_chain;
  u32 chains;
  u32 steps;
  u32 channels;
  u32 measured;
  u32 categories;
  const double* shift;
  double* moments;

  u32 frame_count;
  const u32* frame_steps;
  double* frames;
  u32* census;

  u32 tap_count;
  const Tap* tap_places;
  double* taps;

  u32 leader_count;
  double* leaders;

  u32 first_mark;
  u32 markers;
  double* marks;
};

struct ProductJob {
  bool single;
  const void* rows;
  u64 stride;
  u32 chains;
  u32 pair_count;
  const RowPair* pairs;
  double* sums;
};

struct TriageJob {
  bool single;
  Triage triage;
  u32 first_chain;
  u32 chains;
  u64 stride;
  void* state;
  double* notes;
  const double* given;
  double* results;
};

/// Defined where nvcc compiles Thrust for the device.
void reduce_on_device(const TraceJob& job);
void reduce_on_device(const ProductJob& job);
void reduce_on_device(const TriageJob& job);

}  // namespace lockstep
