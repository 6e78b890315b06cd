// What linear algebra says of a finite chain, for `lockstep exact` and for Python.
#pragma once

#include "lockstep/lockstep.hpp"

namespace lockstep {

struct ExactAnalysis {
  std::string output;              ///< Text for people, or JSON.
  std::vector<std::string> notes;  ///< On how the inputs were read.
};

/// The job's subject is a matrix in a file, or "ehrenfest".
ExactAnalysis analyse_exactly(Job job, bool json, const Execution& execution);

}  // namespace lockstep
