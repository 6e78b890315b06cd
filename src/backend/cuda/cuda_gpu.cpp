// The real CUDA runtime behind the `Gpu` interface.
#include <cuda_runtime_api.h>

#include "backend/cuda/gpu.hpp"
#include "base/error.hpp"
#include "compile/nvrtc.hpp"

namespace lockstep {

/// Defined where nvcc compiles Thrust for the device.
void queue_on_device(const Task& task, cudaStream_t stream);

namespace {

void check_cuda(cudaError_t error, std::string_view action, bool setting_up = false) {
  if (error == cudaSuccess) return;
  static_cast<void>(cudaGetLastError());  // Or Thrust would report it again, on the next GPU.
  const std::string message = fmt::format("CUDA could not {}: {}.", action, cudaGetErrorString(error));
  if (!setting_up) throw Error(message);
  throw GpuUnusable(error == cudaErrorDevicesUnavailable ? "it is busy. " + message : message);
}

/// A destructor cannot throw. An error here is sticky, so the next call that can report it does.
template <class Handle>
auto releasing(cudaError_t (*release)(Handle)) {
  return [release](Handle handle) { static_cast<void>(release(handle)); };
}

using Event = std::shared_ptr<CUevent_st>;

Event record_event(cudaStream_t stream, unsigned flags) {
  cudaEvent_t event = nullptr;
  check_cuda(cudaEventCreateWithFlags(&event, flags), "create an event");
  Event owned(event, releasing(cudaEventDestroy));
  check_cuda(cudaEventRecord(event, stream), "record an event");
  return owned;
}

std::shared_ptr<CUstream_st> make_stream() {
  cudaStream_t stream = nullptr;
  check_cuda(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "create a stream", true);
  return {stream, releasing(cudaStreamDestroy)};
}

class CudaGpu final : public Gpu {
 public:
  explicit CudaGpu(int index) {
    check_cuda(cudaSetDevice(index), "select the GPU", true);
    check_cuda(cudaGetDeviceProperties(&properties_, index), "describe the GPU", true);
    architecture_ = architecture_for(capability());
    check_cuda(cudaDeviceGetAttribute(&f64_slowdown_, cudaDevAttrSingleToDoublePrecisionPerfRatio, index),
               "describe the GPU", true);
    work_ = make_stream();
    copies_ = make_stream();
  }

  std::string name() const override { return fmt::format("{} (sm_{})", properties_.name, capability()); }
  int multiprocessors() const override { return properties_.multiProcessorCount; }
  int f64_slowdown() const override { return f64_slowdown_; }

  double free_bytes() const override {
    std::size_t free = 0;
    std::size_t total = 0;
    check_cuda(cudaMemGetInfo(&free, &total), "measure free memory", true);
    return static_cast<double>(free);
  }

  std::shared_ptr<void> allocate(std::size_t bytes) override {
    void* memory = nullptr;
    check_cuda(cudaMalloc(&memory, bytes), fmt::format("allocate {} bytes", bytes), true);
    std::shared_ptr<void> owned(memory, releasing(cudaFree));
    clear(memory, bytes);
    return owned;
  }

  std::shared_ptr<void> allocate_pinned(std::size_t bytes) override {
    void* memory = nullptr;
    check_cuda(cudaMallocHost(&memory, bytes), fmt::format("pin {} bytes", bytes), true);
    return {memory, releasing(cudaFreeHost)};
  }

  Compiled compile(const std::string& source, const std::string& user_file) override {
    const auto cubin = std::make_shared<Cubin>(compile_for_gpu(source, architecture_, user_file));
    if (cubin->stack_bytes > kMostStackBytes)
      refuse_gpu("each chain of this model needs {} kB of stack, and a GPU thread has {}.", cubin->stack_bytes >> 10,
                 kMostStackBytes >> 10);
    cudaLibrary_t loaded = nullptr;
    check_cuda(cudaLibraryLoadData(&loaded, cubin->image.data(), nullptr, nullptr, 0, nullptr, nullptr, 0),
               "load a kernel", true);
    const std::shared_ptr<CUlib_st> library(loaded, releasing(cudaLibraryUnload));
    cudaKernel_t kernel = nullptr;
    check_cuda(cudaLibraryGetKernel(&kernel, loaded, "lockstep_entry"), "find a kernel's entry", true);
    const auto launch = [this, cubin, library, kernel](u32 blocks, u32 threads, Arguments arguments) {
      void* pointer = &arguments;
      timed([&] {
        check_cuda(cudaLaunchKernel(kernel, dim3(blocks), dim3(threads), &pointer, 0, work_.get()), "launch a kernel",
                   arguments.chains == 0);
      });
    };
    return {launch, 1.0 * cubin->stack_bytes * properties_.maxThreadsPerMultiProcessor * multiprocessors()};
  }

  void run(const Task& task) override {
    timed([&] { queue_on_device(task, work_.get()); });
  }

  void clear(void* to, std::size_t bytes) override {
    check_cuda(cudaMemsetAsync(to, 0, bytes, work_.get()), "clear memory");
  }

  void upload(void* to, std::string_view from) override {
    check_cuda(cudaMemcpyAsync(to, from.data(), from.size(), cudaMemcpyHostToDevice, work_.get()), "copy to the GPU");
  }

  std::function<void()> download(void* to, const void* from, std::size_t bytes) override {
    copies_follow_work();
    check_cuda(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, copies_.get()), "copy from the GPU");
    return [this, waits = waits_, arrived = record_event(copies_.get(), cudaEventDisableTiming)] {
      if (waits == waits_) check_cuda(cudaEventSynchronize(arrived.get()), "finish its work");
    };
  }

  void wait() override {
    copies_follow_work();
    check_cuda(cudaStreamSynchronize(copies_.get()), "finish its work");
    ++waits_;
    for (const auto& [begin, end] : std::exchange(timings_, {})) {
      float milliseconds = 0;
      check_cuda(cudaEventElapsedTime(&milliseconds, begin.get(), end.get()), "time a kernel");
      busy_seconds_ += milliseconds / 1e3;
    }
  }

  double busy_seconds() const override { return busy_seconds_; }

 private:
  static constexpr int kMostStackBytes = 512 << 10;

  void timed(const std::function<void()>& queue) {
    Event begin = record_event(work_.get(), cudaEventDefault);
    queue();
    timings_.emplace_back(std::move(begin), record_event(work_.get(), cudaEventDefault));
  }

  void copies_follow_work() {
    check_cuda(cudaStreamWaitEvent(copies_.get(), record_event(work_.get(), cudaEventDisableTiming).get(), 0),
               "order its streams");
  }

  int capability() const { return 10 * properties_.major + properties_.minor; }

  cudaDeviceProp properties_{};
  std::shared_ptr<CUstream_st> work_;
  std::shared_ptr<CUstream_st> copies_;
  std::vector<std::pair<Event, Event>> timings_;
  int architecture_ = 0;
  int f64_slowdown_ = 0;
  u64 waits_ = 0;
  double busy_seconds_ = 0;
};

}  // namespace

GpuSearch find_gpus() {
  int count = 0;
  const cudaError_t error = cudaGetDeviceCount(&count);
  int driver = 0;
  if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0) return {0, "there is no NVIDIA driver"};
  if (error == cudaErrorInsufficientDriver)
    return {0,
            fmt::format("the NVIDIA driver supports CUDA {}.{}, and this lockstep needs {}", driver / 1000,
                        driver % 1000 / 10, CUDART_VERSION / 1000),
            true};
  if (error != cudaSuccess) return {0, cudaGetErrorString(error), error != cudaErrorNoDevice};
  return {count, count > 0 ? "" : "the driver lists no device"};
}

std::shared_ptr<Gpu> open_gpu(int index) { return std::make_shared<CudaGpu>(index); }

}  // namespace lockstep
