// The options that say where and how a job runs. They change no result, and no checkpoint holds them.
#pragma once

#include <string_view>

#include "lockstep/lockstep.hpp"

namespace lockstep {

struct ExecutionOption {
  const char* flag;
  const char* value;  ///< What the help calls its value. It is empty for an option that takes none.
  const char* help;
  /// Reads a value as a user gives it, and refuses a bad one.
  void (*set)(Execution& execution, const std::string& text);
};

/// Null if there is no such option.
const ExecutionOption* find_execution_option(std::string_view flag);
const std::vector<ExecutionOption>& execution_options();

}  // namespace lockstep
