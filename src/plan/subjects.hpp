// All that a job can run, in one table: the built-in processes and targets, and the kinds of file and formula. Adding
// one takes a function that plans it, and a row in subjects.cpp.
#pragma once

#include <string_view>
#include <vector>

#include "io/inputs.hpp"
#include "lockstep/job.hpp"

namespace lockstep {

struct Plan;
struct Planning;
struct Target;

struct Subject {
  /// How a job names it.
  enum class Form { kBuiltIn, kFormula, kStanFile, kProcessFile, kHeaderFile, kTableFile };

  Job::Kind command;
  Form form = Form::kBuiltIn;
  std::string name{};      ///< For a built-in. The help also lists its settings and its summary.
  std::string settings{};  ///< With their defaults.
  std::string summary{};
  /// Of the options that only some subjects take, the flags of those that this one does.
  std::vector<std::string_view> options{};

  Plan (*plan)(Planning& planning) = nullptr;
  Target (*target)(Planning& planning) = nullptr;  ///< If it is a density.
};

/// The built-ins of one command, in the order of the help.
std::vector<const Subject*> built_in_subjects(Job::Kind command);

/// Refuses a subject that is neither built in nor a file of the right kind, and any option that it does not take.
const Subject& find_subject(const Job& job, const Inputs& inputs);

}  // namespace lockstep
