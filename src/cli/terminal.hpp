// The program's session: standard output and error, signals and the exit status.
#pragma once

#include "base/system.hpp"
#include "cli/session.hpp"

namespace lockstep::cli {

class Terminal final : public Session {
 public:
  /// Catches SIGINT and SIGTERM, so that a run can save itself. A second signal ends the process at once.
  Terminal();

  /// Prints a result, and its warnings and notes.
  void show(Sweep result) override;
  void show(const std::string& output, const std::vector<std::string>& notes) override;
  void clear_progress() override;

 private:
  void show_progress(const Progress& progress);

  Stopwatch since_shown_;
  bool drawn_ = false;
};

}  // namespace lockstep::cli
