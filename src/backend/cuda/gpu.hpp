// The narrow interface through which the CUDA back end reaches the runtime. The tests put the host behind it.
#pragma once

#include "backend/cuda/tasks.hpp"

namespace lockstep {

/// Work is queued, and runs in order. Every method throws on an error, which may be that of earlier work.
class Gpu {
 public:
  using Launcher = std::function<void(u32 blocks, u32 threads, const Arguments& arguments)>;

  struct Compiled {
    Launcher launch;
    double reserved_bytes;  ///< The driver sets aside the kernel's stack for every thread that could be resident.
  };

  virtual ~Gpu() = default;

  virtual std::string name() const = 0;
  virtual int multiprocessors() const = 0;
  /// How many times faster it is in f32 than in f64.
  virtual int f64_slowdown() const = 0;
  virtual double free_bytes() const = 0;
  /// Zeroed memory on the device.
  virtual std::shared_ptr<void> allocate(std::size_t bytes) = 0;
  virtual std::shared_ptr<void> allocate_pinned(std::size_t bytes) = 0;
  virtual Compiled compile(const std::string& source, const std::string& user_file) = 0;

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
  bool has_driver = false;
};

GpuSearch find_gpus();
/// Throws `GpuUnusable` if it is busy, or the toolkit cannot compile for it.
std::shared_ptr<Gpu> open_gpu(int index);

}  // namespace lockstep
