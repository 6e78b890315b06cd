#include "backend/cuda/engine.hpp"

#include <algorithm>

#include "base/error.hpp"

namespace lockstep {
namespace {

constexpr u64 kTraceBytes = u64{256} << 20;

/// Device memory that grows on demand. Growing loses the contents.
class Buffer {
 public:
  explicit Buffer(Gpu& gpu) : gpu_(gpu) {}

  template <class T = void>
  T* get() const {
    return static_cast<T*>(memory_.get());
  }

  template <class T>
  T* reserve(std::size_t count) {
    if (count * sizeof(T) > bytes_) {
      memory_.reset();
      bytes_ = count * sizeof(T);
      memory_ = gpu_.allocate(bytes_);
    }
    return get<T>();
  }

  template <class Container>
  auto* upload(const Container& values) {
    auto* to = reserve<typename Container::value_type>(values.size());
    const std::size_t bytes = values.size() * sizeof(*to);
    if (bytes > 0) gpu_.copy(to, bytes, values.data(), bytes, bytes, 1);
    return to;
  }

  template <class T>
  void download(std::vector<T>& values) const {
    const std::size_t bytes = values.size() * sizeof(T);
    if (bytes > 0) gpu_.copy(values.data(), bytes, get(), bytes, bytes, 1);
  }

  /// Fills `own` of the `columns` in each row of `values`, from column `first` on.
  void download_columns(std::vector<double>& values, u64 columns, u64 first, u64 own) const {
    if (own == 0 || values.empty()) return;
    gpu_.copy(&values[first], columns * sizeof(double), get(), own * sizeof(double), own * sizeof(double),
              values.size() / columns);
  }

 private:
  Gpu& gpu_;
  std::shared_ptr<void> memory_;
  std::size_t bytes_ = 0;
};

class CudaEngine final : public Engine {
 public:
  CudaEngine(const Kernel& kernel, const Shard& shard, std::shared_ptr<Gpu> gpu, int team)
      : kernel_(kernel), shard_(shard), team_(team), gpu_(std::move(gpu)) {
    const u64 workspace = team > 1 ? kernel.workspace_bytes * shard.count : 0;
    const u64 trace_rows = std::max(most_gpu_steps(kernel, shard.count) * kernel.channels, kernel.survey_rows);
    const double needed = engine_bytes(kernel, shard.count) +
                          static_cast<double>(workspace + trace_rows * shard.stride() * bytes_of(kernel.precision));
    if (needed > gpu_->free_bytes())
      refuse("this run needs {:.1f} GB on the GPU, and {} has {:.1f} GB free. Use fewer chains, or --backend cpu.",
             needed / 1e9, gpu_->name(), gpu_->free_bytes() / 1e9);
    launcher_ = gpu_->compile(cuda_source(kernel, team), kernel.user_file);
    for (const Array array : kArrays)
      buffer(array).reserve<char>(rows_of(kernel, array) * element_bytes(kernel, array) * shard.stride());
    workspace_.reserve<char>(workspace);
    reals_.upload(pack_reals(kernel.reals, kernel.precision));
    ints_.upload(kernel.ints);
  }

  void set_tuning(const std::vector<double>& tuning) override { tuning_.upload(pack_reals(tuning, kernel_.precision)); }

  void launch(Mode mode, u64 step, u32 steps) override { run(mode, step, steps, shard_.count, 0); }

  std::vector<double> observe_first(u64 step) override {
    const std::size_t size = bytes_of(kernel_.precision);
    std::string bytes(kernel_.channels * size, 0);
    if (shard_.count > 0) {
      run(Mode::kObserve, step, 1, 1, kernel_.channels);
      gpu_->copy(bytes.data(), size, trace_.get(), shard_.stride() * size, size, kernel_.channels);
    }
    return unpack_reals(bytes, kernel_.precision);
  }

  std::vector<double> survey(u64 step, u32 chains, const std::vector<RowPair>& pairs) override {
    run(Mode::kTune, step, 1, shard_.count, kernel_.survey_rows);
    const u32 surveyed = shard_.share_of(chains);
    std::vector<double> sums(blocks_of(surveyed) * pairs.size());
    gpu_->reduce(ProductJob{single(), trace_.get(), shard_.stride(), surveyed, static_cast<u32>(pairs.size()),
                            places_.upload(pairs), frames_.reserve<double>(sums.size())});
    frames_.download(sums);
    return sums;
  }

  std::vector<double> triage(const Triage& triage, const std::vector<double>& given) override {
    const u32 chains = shard_.share_of(triage);
    std::vector<double> results(blocks_of(chains) * triage.results());
    gpu_->reduce(TriageJob{single(), triage, shard_.first, chains, shard_.stride(), state_.get(), notes_.get<double>(),
                           given.empty() ? nullptr : shift_.upload(given), frames_.reserve<double>(results.size())});
    frames_.download(results);
    return results;
  }

  void measure(const Request& request, Harvest& harvest) override {
    harvest.reset(kernel_, request, blocks_of(shard_.count));
    if (shard_.count == 0) return;
    run(Mode::kMeasure, request.step, request.steps, shard_.count, u64{request.steps} * kernel_.channels);
    const u32 leaders = shard_.share_of(request.leaders);
    const u32 markers = shard_.share_of(request.markers);
    std::vector<u32> census(harvest.census.size());
    gpu_->reduce(TraceJob{.single = single(),
                          .trace = trace_.get(),
                          .stride = shard_.stride(),
                          .first_chain = shard_.first,
                          .chains = shard_.count,
                          .steps = request.steps,
                          .channels = kernel_.channels,
                          .measured = kernel_.measured,
                          .categories = kernel_.categories,
                          .shift = shift_.upload(request.shift),
                          .moments = moments_.get<double>(),
                          .frame_count = static_cast<u32>(request.frames.size()),
                          .frame_steps = frame_steps_.upload(request.frames),
                          .frames = frames_.reserve<double>(harvest.frames.size()),
                          .census = census_.reserve<u32>(census.size()),
                          .tap_count = static_cast<u32>(request.taps.size()),
                          .tap_places = places_.upload(request.taps),
                          .taps = taps_.reserve<double>(harvest.taps.size()),
                          .leader_count = leaders,
                          .leaders = leaders_.reserve<double>(u64{request.steps} * kernel_.channels * leaders),
                          .first_mark = request.first_mark,
                          .markers = markers,
                          .marks = marks_.reserve<double>(u64{request.marks()} * kernel_.series() * markers)});
    frames_.download(harvest.frames);
    census_.download(census);
    harvest.census.assign(census.begin(), census.end());
    taps_.download(harvest.taps);
    leaders_.download_columns(harvest.leaders, request.leaders, shard_.first, leaders);
    marks_.download_columns(harvest.marks, request.markers, shard_.first, markers);
  }

  void read(Array array, u32 first_row, u32 rows, void* to) override {
    const std::size_t size = element_bytes(kernel_, array);
    if (rows == 0 || shard_.count == 0) return;
    gpu_->copy(to, shard_.count * size, row(array, first_row), shard_.stride() * size, shard_.count * size, rows);
  }

  void write(Array array, u32 first_row, u32 rows, const void* from) override {
    const std::size_t size = element_bytes(kernel_, array);
    if (rows == 0 || shard_.count == 0) return;
    gpu_->copy(row(array, first_row), shard_.stride() * size, from, shard_.count * size, shard_.count * size, rows);
  }

  double device_seconds() const override { return device_seconds_; }

 private:
  bool single() const { return kernel_.precision == Precision::kF32; }
  Buffer& buffer(Array array) {
    if (array == Array::kNotes) return notes_;
    return array == Array::kState ? state_ : (array == Array::kCounters ? counters_ : moments_);
  }
  char* row(Array array, u32 index) {
    return buffer(array).get<char>() + index * shard_.stride() * element_bytes(kernel_, array);
  }

  void run(Mode mode, u64 step, u32 steps, u32 chains, u64 trace_rows) {
    if (chains == 0) return;
    const auto blocks = static_cast<u32>((u64{chains} * team_ + kThreadsPerBlock - 1) / kThreadsPerBlock);
    device_seconds_ +=
        launcher_(blocks, {.seed = shard_.seed,
                           .step = step,
                           .steps = steps,
                           .mode = mode,
                           .first_chain = shard_.first,
                           .chains = chains,
                           .stride = shard_.stride(),
                           .state = state_.get(),
                           .counters = counters_.get<double>(),
                           .trace_stride = shard_.stride(),
                           .trace = trace_.reserve<char>(trace_rows * shard_.stride() * bytes_of(kernel_.precision)),
                           .reals = reals_.get(),
                           .ints = ints_.get<int>(),
                           .tuning = tuning_.get(),
                           .workspace = workspace_.get<u8>()});
  }

  const Kernel& kernel_;
  Shard shard_;
  int team_;
  std::shared_ptr<Gpu> gpu_;
  Gpu::Launcher launcher_;
  double device_seconds_ = 0;
  Buffer state_{*gpu_}, counters_{*gpu_}, moments_{*gpu_}, notes_{*gpu_}, workspace_{*gpu_}, trace_{*gpu_};
  Buffer reals_{*gpu_}, ints_{*gpu_}, tuning_{*gpu_};
  Buffer shift_{*gpu_}, frame_steps_{*gpu_}, places_{*gpu_};
  Buffer frames_{*gpu_}, census_{*gpu_}, taps_{*gpu_}, leaders_{*gpu_}, marks_{*gpu_};
};

}  // namespace

u32 most_gpu_steps(const Kernel& kernel, u64 chains) {
  const u64 step_bytes = blocks_of(chains) * kBlock * kernel.channels * bytes_of(kernel.precision);
  return static_cast<u32>(std::clamp<u64>(kTraceBytes / std::max<u64>(step_bytes, 1), 1, 1 << 16));
}

std::unique_ptr<Engine> make_cuda_engine(const Kernel& kernel, const Shard& shard, std::shared_ptr<Gpu> gpu, int team) {
  return std::make_unique<CudaEngine>(kernel, shard, std::move(gpu), team);
}

}  // namespace lockstep
