// The narrow interface through which the CUDA back end reaches the runtime. The tests put the host behind it.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "backend/cuda/device_jobs.hpp"

namespace lockstep {

/// Every method throws on an error, and returns when its work is done.
class Gpu {
 public:
  /// Runs so many blocks of `kThreadsPerBlock`, and returns the seconds that they took on the device.
  using Launcher = std::function<double(u32 blocks, const Arguments& arguments)>;

  virtual ~Gpu() = default;

  virtual std::string name() const = 0;
  virtual double free_bytes() const = 0;
  /// Zeroed memory.
  virtual std::shared_ptr<void> allocate(std::size_t bytes) = 0;
  /// Copies `rows` runs of `bytes`, which begin a pitch apart, in either direction.
  virtual void copy(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch, std::size_t bytes,
                    std::size_t rows) = 0;
  virtual Launcher compile(const std::string& source, const std::string& user_file) = 0;
  virtual void reduce(const TraceJob& job) = 0;
  virtual void reduce(const ProductJob& job) = 0;
  virtual void reduce(const TriageJob& job) = 0;
};

struct GpuSearch {
  int count = 0;
  std::string why_none;
};

GpuSearch find_gpus();
std::shared_ptr<Gpu> open_gpu(int index);

}  // namespace lockstep
