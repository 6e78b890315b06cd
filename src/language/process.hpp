// The compiler of processes: Stan's language, with a state that lasts between steps. docs/processes.md describes it.
#pragma once

#include "language/stan.hpp"

namespace lockstep::language {

struct ProcessOptions {
  double dt = 1;
  bool single_precision = false;
  bool may_stop = false;  ///< Some chains may have to sit a step out.
  std::vector<std::string> only{};
  std::vector<std::string> skip{};
  /// Whether a variable that those two leave out must still be reported, as a hidden one.
  std::function<bool(const std::string& name)> is_needed{};
  /// Finds the starts that a job gives. Each names the same variables, which may be only some of the state.
  std::function<std::vector<DataFile>(const std::vector<Variable>& state)> starts{};
};

struct CompiledProcess {
  Code code;  ///< For `UserProcess` in kernels/processes/user.hpp.
  std::vector<Variable> state;
  std::vector<Variable> reported;
  int state_values = 0;  ///< Of those that are reported, the ones that come before the generated quantities.
  /// The starts that were given, as [start][value of the state]. The kernel puts one in `x` before it calls `start`.
  std::vector<double> starts;

  /// The checks of `start`, `step` and `jump`, each with its place.
  std::vector<std::string> fatal_faults;
  /// What it means when `report` returns each number, from 1.
  std::vector<std::string> faults;
  std::vector<std::string> notes;

  bool has_jumps = false;
  bool step_reads_dt = false;  ///< So it probably stands for a process in continuous time.
  double step_operations = 0;
  double jump_operations = 0;
};

/// The generated struct is called `name`.
CompiledProcess compile_process(std::string_view text, const std::string& file, const DataFile& data,
                                const std::string& name, const HostRun& host = {}, const Includer& includer = {},
                                const ProcessOptions& options = {});

}  // namespace lockstep::language
