// The narrow interface through which the CUDA back end reaches the runtime. The tests put the host behind it.
#pragma once

#include "backend/cuda/tasks.hpp"

namespace lockstep {

/// Work is queued, and runs in order. Every method throws on an error, which may be that of earlier work.
class Gpu {
 public:
  /// Queues so many blocks of `kThreadsPerBlock`.
  using Launcher = std::function<void(u32 blocks, const Arguments& arguments)>;

  virtual ~Gpu() = default;

  virtual std::string name() const = 0;
  virtual double free_bytes() const = 0;
  /// Zeroed memory on the device.
  virtual std::shared_ptr<void> allocate(std::size_t bytes) = 0;
  virtual std::shared_ptr<void> allocate_pinned(std::size_t bytes) = 0;
  virtual Launcher compile(const std::string& source, const std::string& user_file) = 0;

  virtual void run(const Task& task) = 0;
  virtual void clear(void* to, std::size_t bytes) = 0;
  /// `from` is free again on return.
  virtual void upload(void* to, std::string_view from) = 0;
  /// Copies to pinned memory while later work runs, so that must leave `from` alone. The result waits for the copy.
  virtual std::function<void()> download(void* to, const void* from, std::size_t bytes) = 0;
  virtual void wait() = 0;
  /// The time that kernels had taken at the last `wait`.
  virtual double busy_seconds() const = 0;
};

struct GpuSearch {
  int count = 0;
  std::string why_none;
};

GpuSearch find_gpus();
std::shared_ptr<Gpu> open_gpu(int index);

}  // namespace lockstep
