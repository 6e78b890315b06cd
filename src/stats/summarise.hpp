// From a record to the figures and the verdict for each observable.
#pragma once

#include "base/thread_pool.hpp"
#include "lockstep/summary.hpp"
#include "stats/record.hpp"

namespace lockstep {

/// What warnings need to know about an observable, beyond its figures.
struct Findings {
  bool constant = false;
  bool remembers_start = false;  ///< Nested R-hat is beyond chance.
  bool only_early = false;       ///< It drifted at first, and has since settled.
  double early_bias = 0;         ///< What an early transient adds to the mean, if that is well beyond its error.
  u64 lost = 0;
};

struct Subjects {
  std::vector<std::string> names;
  std::vector<u32> series;
  bool shared_starts = false;  ///< The chains form superchains.
};

/// Fills in the observables, the recorded steps and the count of lost chains.
std::vector<Findings> summarise(const Record& record, const Subjects& subjects, ThreadPool& pool, Summary& summary);

}  // namespace lockstep
