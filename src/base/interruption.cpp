#include "base/interruption.hpp"

#include "base/error.hpp"

namespace lockstep {
namespace {

thread_local const std::atomic<bool>* heeded = nullptr;
std::atomic<int> unsaved_works = 0;

}  // namespace

Interruptible::Interruptible(const std::atomic<bool>* stop) : outer_(heeded) {
  if (stop != nullptr && !*stop) heeded = stop;
}

Interruptible::~Interruptible() { heeded = outer_; }

const std::atomic<bool>* Interruptible::current() { return heeded; }

void throw_if_interrupted() {
  if (heeded != nullptr && *heeded) throw Interrupted("interrupted.");
}

UnsavedWork::UnsavedWork() { ++unsaved_works; }
UnsavedWork::~UnsavedWork() { --unsaved_works; }
bool UnsavedWork::exists() { return unsaved_works > 0; }

}  // namespace lockstep
