// Figures for chains that stop when they meet a condition.
#pragma once

#include "stats/cross_section.hpp"

namespace lockstep {

/// When each chain stopped. One that is still running has infinity for both.
struct Arrivals {
  std::vector<double> steps;  ///< Those that it began, warm-up included.
  std::vector<double> times;

  bool has_stopped(u64 chain) const { return steps[chain] < std::numeric_limits<double>::infinity(); }
};

/// A kernel leaves the steps after a chain's arrival out of its moments, and out of the sample. This puts them in, with
/// the values that the chains have `at_end`. The record's autocorrelations, which mean nothing here, are dropped.
void fill_in_stopped_steps(const Arrivals& arrivals, const CrossSection& at_end, u64 warmup, const Failures& failures,
                           Record& record);

/// Of the chains of `at_end`, in a run that lasted until `end_time`.
Passage describe_passage(const Arrivals& arrivals, const CrossSection& at_end, const SummarisedSeries& wanted,
                         double end_time, ThreadPool& pool, Warnings& warnings);

}  // namespace lockstep
