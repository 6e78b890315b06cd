// What the commands share: the terminal, signals and the exit status.
#pragma once

#include <string_view>

#include "base/system.hpp"
#include "lockstep/lockstep.hpp"

namespace lockstep::cli {

/// To standard output, from the leading rank alone. Throws if it cannot be written.
void print(std::string_view text);
/// To standard error, after "lockstep: ".
void tell(std::string_view message);

class Session {
 public:
  /// Catches SIGINT and SIGTERM, so that a run can save itself. A second signal ends the process at once.
  Session();

  /// Prints a result, and its warnings and notes.
  void show(const Sweep& result);
  void clear_progress();

  Execution execution;
  bool json = false;
  bool strict = false;
  int status = 0;

 private:
  void show_progress(const Progress& progress);

  Stopwatch since_shown_;
  bool drawn_ = false;
};

}  // namespace lockstep::cli
