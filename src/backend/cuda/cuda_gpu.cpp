// The real CUDA runtime behind the `Gpu` interface.
#include <cuda_runtime_api.h>

#include "backend/cuda/gpu.hpp"
#include "base/error.hpp"
#include "compile/nvrtc.hpp"

namespace lockstep {
namespace {

void check_cuda(cudaError_t error, std::string_view action) {
  if (error != cudaSuccess) fail("CUDA could not {}: {}.", action, cudaGetErrorString(error));
}

/// A destructor cannot throw. An error here is sticky, so the next call that can report it does.
template <class Handle>
auto releasing(cudaError_t (*release)(Handle)) {
  return [release](Handle handle) { static_cast<void>(release(handle)); };
}

std::shared_ptr<CUevent_st> make_event() {
  cudaEvent_t event = nullptr;
  check_cuda(cudaEventCreate(&event), "create an event");
  return {event, releasing(cudaEventDestroy)};
}

class CudaGpu final : public Gpu {
 public:
  explicit CudaGpu(int index) {
    check_cuda(cudaSetDevice(index), "select the GPU");
    check_cuda(cudaGetDeviceProperties(&properties_, index), "describe the GPU");
  }

  std::string name() const override { return fmt::format("{} (sm_{})", properties_.name, architecture()); }

  double free_bytes() const override {
    std::size_t free = 0;
    std::size_t total = 0;
    check_cuda(cudaMemGetInfo(&free, &total), "measure free memory");
    return static_cast<double>(free);
  }

  std::shared_ptr<void> allocate(std::size_t bytes) override {
    void* memory = nullptr;
    check_cuda(cudaMalloc(&memory, bytes), fmt::format("allocate {} bytes", bytes));
    std::shared_ptr<void> owned(memory, releasing(cudaFree));
    check_cuda(cudaMemset(memory, 0, bytes), "clear memory");
    return owned;
  }

  void copy(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch, std::size_t bytes,
            std::size_t rows) override {
    if (rows > 1 && std::max(to_pitch, from_pitch) <= properties_.memPitch)
      return check_cuda(cudaMemcpy2D(to, to_pitch, from, from_pitch, bytes, rows, cudaMemcpyDefault), "copy memory");
    for (std::size_t row = 0; row < rows; ++row)
      check_cuda(cudaMemcpy(static_cast<char*>(to) + row * to_pitch, static_cast<const char*>(from) + row * from_pitch,
                            bytes, cudaMemcpyDefault),
                 "copy memory");
  }

  Launcher compile(const std::string& source, const std::string& user_file) override {
    const auto cubin = std::make_shared<Cubin>(compile_for_gpu(source, architecture(), user_file));
    if (cubin->stack_bytes > kMostStackBytes)
      refuse("each chain of this model needs {} kB of working memory, and a GPU thread has {}. Use --backend cpu.",
             cubin->stack_bytes >> 10, kMostStackBytes >> 10);
    cudaLibrary_t loaded = nullptr;
    check_cuda(cudaLibraryLoadData(&loaded, cubin->image.data(), nullptr, nullptr, 0, nullptr, nullptr, 0),
               "load a kernel");
    const std::shared_ptr<CUlib_st> library(loaded, releasing(cudaLibraryUnload));
    cudaKernel_t kernel = nullptr;
    check_cuda(cudaLibraryGetKernel(&kernel, loaded, "lockstep_entry"), "find a kernel's entry");
    return [cubin, library, kernel, begin = make_event(), end = make_event()](u32 blocks, Arguments arguments) {
      void* pointer = &arguments;
      check_cuda(cudaEventRecord(begin.get()), "record an event");
      check_cuda(cudaLaunchKernel(kernel, dim3(blocks), dim3(kThreadsPerBlock), &pointer, 0, nullptr),
                 "launch a kernel");
      check_cuda(cudaEventRecord(end.get()), "record an event");
      check_cuda(cudaEventSynchronize(end.get()), "finish a kernel");
      float milliseconds = 0;
      check_cuda(cudaEventElapsedTime(&milliseconds, begin.get(), end.get()), "time a kernel");
      return milliseconds / 1e3;
    };
  }

  void reduce(const TraceJob& job) override { reduce_and_wait(job); }
  void reduce(const ProductJob& job) override { reduce_and_wait(job); }
  void reduce(const TriageJob& job) override { reduce_and_wait(job); }

 private:
  static constexpr int kMostStackBytes = 512 << 10;

  template <class Job>
  static void reduce_and_wait(const Job& job) {
    reduce_on_device(job);
    check_cuda(cudaDeviceSynchronize(), "reduce over the ensemble");
  }

  int architecture() const { return 10 * properties_.major + properties_.minor; }

  cudaDeviceProp properties_{};
};

}  // namespace

GpuSearch find_gpus() {
  int count = 0;
  const cudaError_t error = cudaGetDeviceCount(&count);
  if (error == cudaErrorInsufficientDriver) return {0, "there is no NVIDIA driver, or it is too old for this build"};
  if (error != cudaSuccess) return {0, cudaGetErrorString(error)};
  return {count, count > 0 ? "" : "the driver lists no device"};
}

std::shared_ptr<Gpu> open_gpu(int index) { return std::make_shared<CudaGpu>(index); }

}  // namespace lockstep
