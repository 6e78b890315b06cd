// The CUDA back end's reductions, for any Thrust system. Sums of reals are taken block by block in a fixed order,
// which thrust::reduce does not promise.
#pragma once

#include <thrust/fill.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/tabulate.h>

#include "backend/cuda/device_jobs.hpp"

namespace lockstep::reductions {

LOCKSTEP_BOTH inline u32 in_block(u64 block, u32 chains) {
  return chains - block * 64 < 64 ? static_cast<u32>(chains - block * 64) : 64;
}

template <class T>
struct OverTrace {
  TraceJob work;

  LOCKSTEP_BOTH const T* row(u64 step, u64 channel) const {
    return static_cast<const T*>(work.trace) + (step * work.channels + channel) * work.stride;
  }
};

/// A thread for each channel of each chain, which reads the trace coalesced.
template <class T>
struct Moments : OverTrace<T> {
  LOCKSTEP_BOTH void operator()(u64 index) const {
    const TraceJob& job = this->work;
    const u64 chain = index % job.chains;
    const u64 channel = index / job.chains;
    double* sum = job.moments + 2 * channel * job.stride + chain;
    const u32 categories = channel == 0 ? job.categories : 0;
    double* visits = job.moments + 2ULL * job.measured * job.stride + chain;
    u32 after_mark = job.first_mark + 1;
    for (u32 from = 0, mark = 0; from < job.steps; from = after_mark, after_mark += kMarkSteps, ++mark) {
      const u32 to = after_mark < job.steps ? after_mark : job.steps;
      add_to_moments(this->row(from, channel) + chain, job.channels * job.stride, to - from, job.shift[channel], sum,
                     sum + job.stride);
      for (u32 step = from; categories > 0 && step < to; ++step)
        visits[static_cast<u64>(this->row(step, 0)[chain]) * job.stride] += 1;
      if (to != after_mark || chain >= job.markers) continue;
      double* marks = job.marks + u64{mark} * (job.measured + job.categories) * job.markers + chain;
      marks[channel * job.markers] = *sum;
      for (u64 state = 0; state < categories; ++state)
        marks[(job.measured + state) * job.markers] = visits[state * job.stride];
    }
  }
};

template <class T>
struct Frames : OverTrace<T> {
  LOCKSTEP_BOTH void operator()(u64 index) const {
    const TraceJob& job = this->work;
    const u64 channel = index % job.measured;
    const u64 frame = index / job.measured % job.frame_count;
    const u64 block = index / job.measured / job.frame_count;
    sum_frame(this->row(job.frame_steps[frame], channel) + block * 64, in_block(block, job.chains), job.shift[channel],
              job.frames + 3 * index);
  }
};

template <class T>
struct Census : OverTrace<T> {
  LOCKSTEP_BOTH void operator()(u64 index) const {
    const TraceJob& job = this->work;
    const u64 frame = index / job.chains;
    u32* count = job.census + frame * job.categories +
                 static_cast<u64>(this->row(job.frame_steps[frame], 0)[index % job.chains]);
#ifdef __CUDA_ARCH__
    atomicAdd(count, 1U);
#else
    ++*count;
#endif
  }
};

template <class T>
struct Taps : OverTrace<T> {
  LOCKSTEP_BOTH double operator()(u64 index) const {
    const Tap tap = this->work.tap_places[index / this->work.measured];
    const u32 chain = tap.chain - this->work.first_chain;
    return chain < this->work.chains ? this->row(tap.step, index % this->work.measured)[chain] : 0;
  }
};

template <class T>
struct Leaders : OverTrace<T> {
  LOCKSTEP_BOTH double operator()(u64 index) const {
    return this->row(0, index / this->work.leader_count)[index % this->work.leader_count];
  }
};

template <class T>
struct Products {
  ProductJob job;

  LOCKSTEP_BOTH double operator()(u64 index) const {
    const u64 block = index / job.pair_count;
    const RowPair pair = job.pairs[index % job.pair_count];
    const T* rows = static_cast<const T*>(job.rows) + block * 64;
    return sum_products(rows + pair.first * job.stride, rows + pair.second * job.stride, in_block(block, job.chains));
  }
};

template <class T, class System>
void reduce_as(const System& system, const TraceJob& job) {
  const thrust::counting_iterator<u64> indices(0);
  const u64 blocks = (u64{job.chains} + 63) / 64;
  thrust::for_each_n(system, indices, u64{job.chains} * job.measured, Moments<T>{{job}});
  thrust::for_each_n(system, indices, blocks * job.frame_count * job.measured, Frames<T>{{job}});
  if (job.categories > 0) {
    thrust::fill_n(system, job.census, u64{job.frame_count} * job.categories, 0U);
    thrust::for_each_n(system, indices, u64{job.frame_count} * job.chains, Census<T>{{job}});
  }
  thrust::tabulate(system, job.taps, job.taps + u64{job.tap_count} * job.measured, Taps<T>{{job}});
  thrust::tabulate(system, job.leaders, job.leaders + u64{job.steps} * job.channels * job.leader_count,
                   Leaders<T>{{job}});
}

template <class T, class System>
void reduce_as(const System& system, const ProductJob& job) {
  thrust::tabulate(system, job.sums, job.sums + (u64{job.chains} + 63) / 64 * job.pair_count, Products<T>{job});
}

template <class T, class System>
void reduce_as(const System& system, const TriageJob& job) {
  thrust::for_each_n(system, thrust::counting_iterator<u64>(0), (u64{job.chains} + 63) / 64,
                     TriageRound<T>{job.triage,
                                    job.first_chain,
                                    job.chains,
                                    {static_cast<T*>(job.state), job.stride, 64},
                                    {job.notes, job.stride, 64},
                                    job.given,
                                    job.results});
}

template <class System, class Job>
void reduce(const System& system, const Job& job) {
  if (job.single) return reduce_as<float>(system, job);
  reduce_as<double>(system, job);
}

}  // namespace lockstep::reductions
