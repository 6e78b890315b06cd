#include "base/thread_pool.hpp"

#include <sched.h>

#include "base/error.hpp"

namespace lockstep {
namespace {

/// Warm-up hands out work every few dozen microseconds, which is sooner than a sleeping thread wakes.
void await_change(const std::atomic<int>& value, int old, int spins) {
  for (int spin = 0; spin < spins && value == old; ++spin) sched_yield();
  value.wait(old);
}

}  // namespace

ThreadPool::ThreadPool(int threads, std::size_t stack_bytes) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, stack_bytes);
  const auto enter = [](void* pool) -> void* {
    static_cast<ThreadPool*>(pool)->work();
    return nullptr;
  };
  for (pthread_t thread{}; size() < threads && pthread_create(&thread, &attributes, enter, this) == 0;)
    threads_.push_back(thread);
  pthread_attr_destroy(&attributes);
  if (size() < threads) {
    stop();
    fail("cannot start {} threads. Pass a smaller --threads.", threads);
  }
}

ThreadPool::~ThreadPool() { stop(); }

void ThreadPool::stop() {
  task_ = nullptr;
  ++round_;
  round_.notify_all();
  for (const pthread_t thread : threads_) pthread_join(thread, nullptr);
}

void ThreadPool::for_each(std::size_t count, const Task& task) {
  if (count == 0) return;
  task_ = &task;
  count_ = count;
  next_ = 0;
  busy_ = size();
  const int finished = finished_round_;
  ++round_;
  round_.notify_all();
  await_change(finished_round_, finished, 0);
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void ThreadPool::work() {
  const int worker = started_++;
  for (int seen = 0;; seen = static_cast<int>(static_cast<unsigned>(seen) + 1)) {
    await_change(round_, seen, 300);
    if (task_ == nullptr) return;
    try {
      for (std::size_t index = next_++; index < count_; index = next_++) (*task_)(index, worker);
    } catch (...) {
      const std::lock_guard lock(failure_mutex_);
      failure_ = std::current_exception();
    }
    if (--busy_ == 0) {
      ++finished_round_;
      finished_round_.notify_one();
    }
  }
}

}  // namespace lockstep
