// What the commands share: standard output and error, signals and the exit status.
#pragma once

#include <string_view>

#include "base/system.hpp"
#include "lockstep/lockstep.hpp"

namespace lockstep::cli {

/// To standard output, from the leading rank alone. Throws if it cannot be written.
void print(std::string_view text);
/// To standard error, after "lockstep: ".
void tell(std::string_view message);

/// The program's dealings with its terminal, and the options that several commands have.
class Session {
 public:
  /// Catches SIGINT, SIGTERM and SIGHUP, so that a run can save itself.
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
