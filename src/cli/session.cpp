#include "cli/session.hpp"

#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <set>

#include "backend/mpi/ranks.hpp"
#include "base/error.hpp"
#include "base/sweep_grid.hpp"
#include "cli/signals.hpp"
#include "report/terminal.hpp"
#include "stats/causes.hpp"

namespace lockstep::cli {
namespace {

std::string duration(double seconds) {
  if (seconds < 90) return fmt::format("{:.0f} s", seconds);
  return seconds < 5400 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

void to_standard_error(const std::string& text) { static_cast<void>(std::fputs(text.c_str(), stderr)); }

}  // namespace

void print(std::string_view text) {
  if (!ranks::leads()) return;
  // A reader such as head may leave early, and the program then ends quietly, as filters do.
  const auto before = std::signal(SIGPIPE, SIG_DFL);
  write_all(STDOUT_FILENO, text, "standard output");
  static_cast<void>(std::signal(SIGPIPE, before));
}

void tell(std::string_view message) { to_standard_error(fmt::format("lockstep: {}\n", message)); }

Session::Session() {
  reserve_standard_streams();
  execution.stop = handle_signals();
  execution.progress = [this](const Progress& progress) { show_progress(progress); };
}

/// A terminal gets one line that is redrawn, and a log a new line now and then.
void Session::show_progress(const Progress& progress) {
  const bool terminal = isatty(STDERR_FILENO) != 0;
  if (progress.seconds_left < 1 && !drawn_) since_shown_ = {};
  if (since_shown_.seconds() < (terminal ? 0.5 : (drawn_ ? 30 : 3))) return;
  const std::string line = fmt::format("{}: {}% done, about {} left", progress.phase,
                                       100 * progress.done / progress.total, duration(progress.seconds_left));
  terminal ? to_standard_error("\r\033[K" + line) : tell(line);
  drawn_ = true;
  since_shown_ = {};
}

void Session::clear_progress() {
  if (std::exchange(drawn_, false) && isatty(STDERR_FILENO) != 0) to_standard_error("\r\033[K");
}

void Session::show(const Sweep& result) {
  clear_progress();
  if (!ranks::leads()) return;
  print(json ? to_json(result) : to_text(result));
  std::set<std::string> told;
  for (std::size_t point = 0; point < result.summaries.size(); ++point) {
    const std::string place = result.name.empty() ? "" : fmt::format("at {}: ", describe_point(axes_of(result), point));
    for (const std::string& note : result.summaries[point].notes)
      if (told.insert(note).second) tell("note: " + note);
    for (const std::string& line : warning_lines(result.summaries[point].warnings))
      tell(fmt::format("warning: {}{}", place, line));
    if (strict && !result.summaries[point].warnings.empty()) status = 3;
  }
}

}  // namespace lockstep::cli
