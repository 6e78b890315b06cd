#include "cli/signals.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <ctime>
#include <string_view>

#include "base/interruption.hpp"

namespace lockstep::cli {
namespace {

constexpr int kInterruptedStatus = 130;
/// Four launches of the usual length.
constexpr unsigned kGraceSeconds = 1;

std::atomic<bool> stop_requested = false;
std::atomic<long> first_signal = 0;
std::atomic<bool> was_saving = false;

/// Launchers and `timeout` send a signal twice in quick succession, so only a later one counts as impatience. A
/// terminal that hangs up is never impatient.
extern "C" void request_stop(int signal) {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  if (!stop_requested.exchange(true)) {
    first_signal = now.tv_sec;
    alarm(kGraceSeconds);
  }
  if (signal != SIGHUP && now.tv_sec > first_signal + 1) _exit(kInterruptedStatus);
}

/// Work that has just saved gets one more period of grace, to say so.
extern "C" void end_unless_saving(int /*signal*/) {
  const bool is_saving = UnsavedWork::exists();
  if (was_saving.exchange(is_saving) || is_saving) {
    alarm(kGraceSeconds);
    return;
  }
  constexpr std::string_view kMessage =
      "\nlockstep: interrupted. A run with --out can be resumed from its last checkpoint.\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
  _exit(kInterruptedStatus);
}

void set_handler(int signal, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(signal, &action, nullptr);
}

bool is_ignored(int signal) {
  struct sigaction action {};
  return sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

}  // namespace

const std::atomic<bool>* handle_signals() {
  set_handler(SIGALRM, end_unless_saving);
  set_handler(SIGINT, request_stop);
  set_handler(SIGTERM, request_stop);
  if (!is_ignored(SIGHUP)) set_handler(SIGHUP, request_stop);  // Under nohup the run goes on.
  set_handler(SIGXFSZ, SIG_IGN);  // A limit on file size is then an error like a full disk.
  set_handler(SIGPIPE, SIG_IGN);  // Nobody need be reading the messages.
  return &stop_requested;
}

void reserve_standard_streams() {
  // Opened for reading, they still fail to be written, which standard output must report.
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDONLY);
}

}  // namespace lockstep::cli
