// How work outside the loop over steps learns that it should stop, and how work that must finish says so.
#pragma once

#include <atomic>

namespace lockstep {

/// While it lives, `throw_if_interrupted` on this thread heeds `stop`, which may be null. A flag that is set already is
/// not heeded: a run that starts with it takes one launch, and saves.
class Interruptible {
 public:
  explicit Interruptible(const std::atomic<bool>* stop);
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;
  ~Interruptible();

  /// What this thread heeds, for another that works for it.
  static const std::atomic<bool>* current();

 private:
  const std::atomic<bool>* outer_;
};

/// Throws `Interrupted`.
void throw_if_interrupted();

/// While one lives, ending the process would lose progress or leave half a file.
class UnsavedWork {
 public:
  UnsavedWork();
  UnsavedWork(const UnsavedWork&) = delete;
  UnsavedWork& operator=(const UnsavedWork&) = delete;
  ~UnsavedWork();

  /// Safe in a signal handler.
  static bool exists();
};

}  // namespace lockstep
