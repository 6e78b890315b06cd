// From a measurement that has ended to its summary: the figures, and then every review in turn.
#pragma once

#include "run/stages.hpp"

namespace lockstep {

struct Conclusion {
  Summary summary;      ///< Only the leading rank's has figures.
  Diagnosis diagnosis;  ///< Every rank has the leader's.
};

/// What the summary says of the run itself, which `conclude` cannot see.
struct RunFacts {
  const Job& job;
  const Hardware& hardware;
  u64 steps_taken;  ///< By all stages.
};

/// Every rank calls it. The run can still be saved, or go on, afterwards.
Conclusion conclude(const RunFacts& run, const Plan& plan, const Schedule& schedule, Ensemble& ensemble,
                    Stages& stages);

}  // namespace lockstep
