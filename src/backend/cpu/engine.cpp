// Each task runs one block of chains for a whole launch. It writes a short trace that stays in its core's cache, and
// takes the statistics from that, outside the kernel's loop.
#include "backend/cpu/engine.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "backend/cpu/block_sums.hpp"
#include "compile/host_compiler.hpp"

namespace lockstep {
namespace {

/// One row of a block. Arrays are stored block by block, so that a task's memory is contiguous and its own.
template <class T>
struct alignas(64) Row {
  T at[kBlock];
};

template <class T>
class CpuEngine final : public Engine {
 public:
  CpuEngine(const Kernel& kernel, const Shard& shard, ThreadPool& pool, CpuEntry entry)
      : kernel_(kernel),
        shard_(shard),
        blocks_(blocks_of(shard.count)),
        pool_(pool),
        entry_(std::move(entry)),
        chunk_(std::bit_floor(
            std::clamp<u32>(kTraceBytes / (sizeof(Row<T>) * std::max(kernel.channels, 1U)), 1, kMostChunk))),
        reals_(kernel.reals.begin(), kernel.reals.end()),
        state_(blocks_ * kernel.state_rows),
        counters_(blocks_ * rows_of(kernel, Array::kCounters)),
        moments_(blocks_ * kernel.moment_rows()),
        notes_(blocks_ * rows_of(kernel, Array::kNotes)),
        workers_(pool.size()) {}

  void set_tuning(const std::vector<double>& tuning) override { tuning_.assign(tuning.begin(), tuning.end()); }

  void launch(Mode mode, u64 step, u32 steps) override {
    pool_.for_each(blocks_, [&](u64 block, int worker) { run(block, worker, mode, step, steps); });
  }

  std::vector<double> observe_first(u64 step) override {
    std::vector<double> values(kernel_.channels);
    pool_.for_each(std::min<u64>(blocks_, 1), [&](u64 block, int worker) {
      const Row<T>* trace = run(block, worker, Mode::kObserve, step, 1);
      for (u32 channel = 0; channel < kernel_.channels; ++channel) values[channel] = trace[channel].at[0];
    });
    return values;
  }

  std::vector<double> survey(u64 step, u32 chains, const std::vector<RowPair>& pairs) override {
    const u32 surveyed = shard_.share_of(chains);
    std::vector<double> sums(blocks_of(surveyed) * pairs.size());
    pool_.for_each(blocks_, [&](u64 block, int worker) {
      const Row<T>* rows = run(block, worker, Mode::kTune, step, 1);
      if (const u32 count = within(block, surveyed); count > 0)
        BlockSums<T>::products(rows->at, pairs, count, &sums[block * pairs.size()]);
    });
    return sums;
  }

  std::vector<double> triage(const Triage& triage, const std::vector<double>& given) override {
    const u32 chains = shard_.share_of(triage);
    std::vector<double> results(blocks_of(chains) * triage.results());
    if (chains == 0) return results;
    const TriageRound<T> round{triage,
                               shard_.first,
                               chains,
                               {state_[0].at, kBlock, u64{kernel_.state_rows} * kBlock},
                               {notes_[0].at, kBlock, u64{kNoteRows} * kBlock},
                               given.empty() ? nullptr : given.data(),
                               results.data()};
    pool_.for_each(blocks_of(chains), [&](u64 block, int /*worker*/) { round(block); });
    return results;
  }

  void measure(const Request& request, Harvest& harvest) override {
    harvest.reset(kernel_, request, blocks_);
    sort_taps(request);
    for (Worker& worker : workers_) worker.census.assign(harvest.census.size(), 0);
    pool_.for_each(blocks_, [&](u64 block, int worker) {
      prefetch(block + pool_.size());
      Visit visit{request, harvest, block, workers_[worker], 0, first_tap_[block]};
      for (u32 begin = 0, end = 0; begin < request.steps; begin = end) {
        // Chunks end on round steps, so that none splits the steps that draw their random numbers together.
        end = std::min(begin + chunk_ - static_cast<u32>((request.step + begin) % chunk_), request.steps);
        const Row<T>* trace = run(block, worker, Mode::kMeasure, request.step + begin, end - begin);
        find_frames(visit, trace, begin, end);
        take_moments(visit, trace, begin, end);
        take_values(visit, trace, begin, end);
      }
    });
    for (const Worker& worker : workers_)
      for (std::size_t i = 0; i < worker.census.size(); ++i) harvest.census[i] += worker.census[i];
  }

  void read(Array array, u32 first_row, u32 rows, void* to) override {
    each_piece(array, first_row, rows,
               [&](char* own, u64 offset, u64 bytes) { std::memcpy(static_cast<char*>(to) + offset, own, bytes); });
  }

  void write(Array array, u32 first_row, u32 rows, const void* from) override {
    each_piece(array, first_row, rows, [&](char* own, u64 offset, u64 bytes) {
      std::memcpy(own, static_cast<const char*>(from) + offset, bytes);
    });
  }

 private:
  static constexpr u32 kTraceBytes = 128 << 10;
  static constexpr u32 kMostChunk = 64;

  struct alignas(64) Worker {
    std::vector<Row<T>> trace;
    std::vector<u32> census;
    std::array<double*, kMostChunk> frames;  ///< Where each step of the chunk leaves its frame, if it is one.
  };

  /// One block's way through a request.
  struct Visit {
    const Request& request;
    Harvest& harvest;
    u64 block;
    Worker& worker;
    std::size_t frame;
    std::size_t tap;
  };

  static u32 within(u64 block, u32 chains) {
    return block * kBlock >= chains ? 0 : static_cast<u32>(std::min<u64>(kBlock, chains - block * kBlock));
  }

  const Row<T>* run(u64 block, int worker, Mode mode, u64 step, u32 steps) {
    std::vector<Row<T>>& trace = workers_[worker].trace;
    trace.resize(std::max({chunk_ * kernel_.channels, kernel_.survey_rows, 1U}));
    entry_({.seed = shard_.seed,
            .step = step,
            .steps = steps,
            .mode = mode,
            .first_chain = shard_.first + static_cast<u32>(block * kBlock),
            .chains = within(block, shard_.count),
            .stride = kBlock,
            .state = state_.data() + block * kernel_.state_rows,
            .counters = kernel_.counted ? counters_[block * kCounters].at : nullptr,
            .trace_stride = kBlock,
            .trace = trace.data(),
            .reals = reals_.data(),
            .ints = kernel_.ints.data(),
            .tuning = tuning_.data(),
            .workspace = nullptr});
    return trace.data();
  }

  /// A block of a cheap model is done in less time than its few rows take to come from memory.
  void prefetch(u64 block) const {
    const auto fetch = [&](const auto& rows) {
      const u64 bytes = rows.size() / blocks_ * sizeof(rows[0]);
      for (u64 at = 0; at < std::min<u64>(bytes, 4096); at += 64)
        __builtin_prefetch(reinterpret_cast<const char*>(rows.data()) + block * bytes + at);
    };
    if (block >= blocks_) return;
    fetch(state_);
    fetch(counters_);
    fetch(moments_);
  }

  /// A counting sort of this shard's taps by block.
  void sort_taps(const Request& request) {
    const auto block_of = [&](const Tap& tap) { return (tap.chain - shard_.first) / kBlock; };
    const auto is_here = [&](const Tap& tap) { return tap.chain - shard_.first < shard_.count; };
    first_tap_.assign(blocks_ + 2, 0);
    for (const Tap& tap : request.taps)
      if (is_here(tap)) ++first_tap_[block_of(tap) + 2];
    for (std::size_t i = 1; i < first_tap_.size(); ++i) first_tap_[i] += first_tap_[i - 1];
    tap_order_.resize(first_tap_.back());
    for (u32 i = 0; i < request.taps.size(); ++i)
      if (is_here(request.taps[i])) tap_order_[first_tap_[block_of(request.taps[i]) + 1]++] = i;
  }

  void take_moments(const Visit& visit, const Row<T>* trace, u32 begin, u32 end) {
    const Request& request = visit.request;
    Row<double>* moments = &moments_[visit.block * kernel_.moment_rows()];
    const u32 markers = within(visit.block, shard_.share_of(request.markers));
    const u32 chains = within(visit.block, shard_.count);
    for (u32 from = begin; from < end;) {
      const u32 mark = (from + kMarkSteps - 1 - request.first_mark) / kMarkSteps;
      const u32 after_mark = request.first_mark + mark * kMarkSteps + 1;
      const u32 to = markers > 0 ? std::min(after_mark, end) : end;
      const Row<T>* rows = trace + u64{from - begin} * kernel_.channels;
      for (u64 channel = 0; channel < kernel_.measured; ++channel)
        BlockSums<T>::moments({channel, rows[channel].at, u64{kernel_.channels} * kBlock, request.shift[channel]},
                              to - from, chains, moments[2 * channel].at, &visit.worker.frames[from - begin]);
      for (u64 step = 0; kernel_.categories > 0 && step < to - from; ++step)
        for (u32 k = 0; k < chains; ++k)
          moments[2 * kernel_.measured + static_cast<int>(rows[step * kernel_.channels].at[k])].at[k] += 1;
      for (u64 series = 0; markers > 0 && to == after_mark && series < kernel_.series(); ++series)
        std::copy_n(moments[series + std::min<u64>(series, kernel_.measured)].at, markers,
                    &visit.harvest.marks[(u64{mark} * kernel_.series() + series) * request.markers + column(visit)]);
      from = to;
    }
  }

  /// Also takes the census.
  void find_frames(Visit& visit, const Row<T>* trace, u32 begin, u32 end) {
    visit.worker.frames.fill(nullptr);
    const std::vector<u32>& frames = visit.request.frames;
    const u32 chains = within(visit.block, shard_.count);
    for (; visit.frame < frames.size() && frames[visit.frame] < end; ++visit.frame) {
      const T* row = trace[u64{frames[visit.frame] - begin} * kernel_.channels].at;
      visit.worker.frames[frames[visit.frame] - begin] =
          visit.harvest.frames.data() + (visit.block * frames.size() + visit.frame) * kernel_.measured * 3;
      for (u32 k = 0; kernel_.categories > 0 && k < chains; ++k)
        ++visit.worker.census[visit.frame * kernel_.categories + static_cast<int>(row[k])];
    }
  }

  void take_values(Visit& visit, const Row<T>* trace, u32 begin, u32 end) {
    const Request& request = visit.request;
    for (; visit.tap < first_tap_[visit.block + 1] && request.taps[tap_order_[visit.tap]].step < end; ++visit.tap) {
      const u64 index = tap_order_[visit.tap];
      const Tap tap = request.taps[index];
      for (u32 channel = 0; channel < kernel_.measured; ++channel)
        visit.harvest.taps[index * kernel_.measured + channel] =
            trace[u64{tap.step - begin} * kernel_.channels + channel].at[tap.chain % kBlock];
    }
    const u32 leaders = within(visit.block, shard_.share_of(request.leaders));
    if (leaders == 0) return;
    double* out = &visit.harvest.leaders[u64{begin} * kernel_.channels * request.leaders + column(visit)];
    BlockSums<T>::copy(trace->at, u64{end - begin} * kernel_.channels, leaders, out, request.leaders);
  }

  u64 column(const Visit& visit) const { return shard_.first + visit.block * kBlock; }

  template <class Copy>
  void each_piece(Array array, u32 first_row, u32 rows, Copy copy) {
    void* base = array == Array::kState
                     ? static_cast<void*>(state_.data())
                     : (array == Array::kCounters ? counters_ : (array == Array::kNotes ? notes_ : moments_)).data();
    const u64 size = element_bytes(kernel_, array);
    for (u64 block = 0; block < blocks_; ++block)
      for (u64 row = 0; row < rows; ++row)
        copy(static_cast<char*>(base) + (block * rows_of(kernel_, array) + first_row + row) * kBlock * size,
             (row * shard_.count + block * kBlock) * size, within(block, shard_.count) * size);
  }

  const Kernel& kernel_;
  Shard shard_;
  u64 blocks_;
  ThreadPool& pool_;
  CpuEntry entry_;
  u32 chunk_;
  std::vector<T> reals_;
  std::vector<T> tuning_;
  std::vector<Row<T>> state_;
  std::vector<Row<double>> counters_;
  std::vector<Row<double>> moments_;
  std::vector<Row<double>> notes_;
  std::vector<Worker> workers_;
  std::vector<u32> first_tap_;
  std::vector<u32> tap_order_;
};

}  // namespace

std::size_t stack_bytes(const Kernel& kernel) { return (std::size_t{4} << 20) + 128 * kernel.working_values; }

std::unique_ptr<Engine> make_cpu_engine(const Kernel& kernel, const Shard& shard, ThreadPool& pool, CpuEntry entry) {
  if (kernel.precision == Precision::kF32)
    return std::make_unique<CpuEngine<float>>(kernel, shard, pool, std::move(entry));
  return std::make_unique<CpuEngine<double>>(kernel, shard, pool, std::move(entry));
}

std::unique_ptr<Engine> make_cpu_engine(const Kernel& kernel, const Shard& shard, ThreadPool& pool) {
  const std::shared_ptr<SharedLibrary> library = compile_for_host(cpu_source(kernel), kernel.user_file);
  auto* entry = library->find<void(const Arguments*)>("lockstep_entry");
  return make_cpu_engine(kernel, shard, pool, [library, entry](const Arguments& arguments) { entry(&arguments); });
}

}  // namespace lockstep
