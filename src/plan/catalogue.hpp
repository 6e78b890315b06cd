// The names of the built-in processes and targets, and what else a job's subject can be.
#pragma once

#include <vector>

#include "io/inputs.hpp"
#include "lockstep/job.hpp"

namespace lockstep {

struct BuiltIn {
  std::string name;
  std::string settings;
  std::string summary;
};

const std::vector<BuiltIn>& built_in_processes();
const std::vector<BuiltIn>& built_in_targets();

enum class SubjectKind { kBuiltIn, kFormula, kStan, kHeader, kTable };

SubjectKind kind_of_subject(const Job& job);
/// Refuses a subject that is neither built in nor a file of the right kind.
void require_known_subject(const Job& job, const Inputs& inputs);

}  // namespace lockstep
