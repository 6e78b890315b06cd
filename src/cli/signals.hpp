// What the program does about signals and closed streams.
#pragma once

#include <atomic>

namespace lockstep::cli {

/// Installs the handlers, and returns the flag that SIGINT, SIGTERM and SIGHUP set. Work that does not stop within a
/// second of that is ended, unless it has something to save.
const std::atomic<bool>* handle_signals();

/// Keeps files from taking the numbers of standard streams that were closed, where messages would be written into them.
void reserve_standard_streams();

}  // namespace lockstep::cli
