// Each task runs one block of chains for a whole launch. A launch that writes terms waits for its reduction, and the
// two then run together, so that the terms never leave the cache of the core that made them.
#include "backend/cpu/engine.hpp"

#include <cstdlib>
#include <cstring>
#include <utility>

#include "backend/cpu/block_sums.hpp"
#include "compile/host_compiler.hpp"
#include "lockstep/summary.hpp"

namespace lockstep {
namespace {

Future ready(std::string bytes) {
  return [kept = std::move(bytes)]() mutable { return std::move(kept); };
}

/// Calls `copy(cells, offset in the packed slice, bytes)` on each contiguous run.
template <class Copy>
void each_run(const Slice& slice, Copy copy) {
  if (slice.is_packed()) return copy(slice.cell(0, 0), 0, slice.size());
  const u64 run = slice.bytes == bytes_of(slice.grid.cell) ? 1U << slice.grid.tile_bits : 1;
  for (u64 chain = 0; chain < slice.chains; chain += run)
    for (u64 row = 0; row < slice.rows; ++row)
      copy(slice.cell(row, chain), (row * slice.chains + chain) * slice.bytes,
           std::min(run, slice.chains - chain) * slice.bytes);
}

/// A block of a cheap model is done in less time than its few rows take to come from memory.
void prefetch(const Grid& grid, u64 block) {
  const u64 bytes = u64{grid.rows} * kBlock * bytes_of(grid.cell);
  for (u64 at = 0; at < std::min<u64>(bytes, 4096); at += 64)
    __builtin_prefetch(static_cast<const char*>(grid.cells) + block * bytes + at);
}

class CpuEngine final : public Engine {
 public:
  CpuEngine(const Kernel& kernel, ThreadPool& pool, CpuEntry entry)
      : kernel_(kernel), pool_(pool), entry_(std::move(entry)), workers_(pool.size()) {}

  void launch(const Arguments& arguments, const Pass* pass) override {
    wait();
    queued_ = {arguments, pass == nullptr ? std::nullopt : std::optional(*pass)};
    if (arguments.terms.rows == 0) wait();
  }

  Future reduce(const Reduction& reduction, u32 chains) override {
    std::string result((blocks_of(chains) * reduction.sums() + reduction.counts()) * sizeof(double), 0);
    auto* sums = reinterpret_cast<double*>(result.data());
    for (Worker& worker : workers_) worker.counts.assign(reduction.counts(), 0);
    run_queued([&](u64 block, Worker& worker) {
      if (block * kBlock >= chains) return;
      const auto count = static_cast<u32>(std::min<u64>(kBlock, chains - block * kBlock));
      sum_block(reduction, worker.terms.grid, count, sums + block * reduction.sums(), worker.counts.data());
    });
    for (const Worker& worker : workers_)
      for (u64 k = 0; k < reduction.counts(); ++k) sums[blocks_of(chains) * reduction.sums() + k] += worker.counts[k];
    return ready(std::move(result));
  }

  Future read(const Slice& slice) override {
    wait();
    std::string bytes(slice.size(), 0);
    each_run(slice, [&](const char* cells, u64 at, u64 size) { std::memcpy(&bytes[at], cells, size); });
    return ready(std::move(bytes));
  }

  void write(const Slice& slice, std::string_view bytes) override {
    wait();
    if (!bytes.empty()) each_run(slice, [&](char* cells, u64 at, u64 size) { std::memcpy(cells, &bytes[at], size); });
  }

  void wait() override {
    run_queued([](u64 /*block*/, Worker& /*worker*/) {});
  }

  /// A block's terms, and the buffers, are each about a core's second-level cache.
  Capacity capacity() const override { return {(1 << 20) / kBlock, 1 << 20}; }
  double device_seconds() const override { return kUnknown; }

 private:
  struct alignas(64) Worker {
    Array terms;
    Array values;
    std::vector<u32> counts;
  };

  struct Launch {
    Arguments arguments;
    std::optional<Pass> pass;
  };

  std::shared_ptr<void> allocate_bytes(u64 bytes) override {
    std::size_t room = bytes + 64;
    const std::shared_ptr<void> memory(std::calloc(room, 1), std::free);  // Pages that stay zero cost nothing.
    void* aligned = memory.get();
    if (aligned == nullptr) throw std::bad_alloc();
    return {memory, std::align(64, bytes, aligned, room)};
  }
  u32 tile_bits() const override { return tile_bits_for(1); }

  /// Gives a worker's grid so many rows for a block of chains.
  Grid scratch(Array& array, u32 rows) {
    if (array.grid.rows < rows) array = allocate(cell_of(kernel_.precision), rows, kBlock);
    return array.grid;
  }

  void run_queued(const std::function<void(u64 block, Worker&)>& afterwards) {
    if (!queued_) return;
    const Launch launch = *std::exchange(queued_, std::nullopt);
    const u64 blocks = blocks_of(launch.arguments.chains);
    pool_.for_each(blocks, [&](u64 block, int number) {
      Worker& worker = workers_[number];
      Arguments arguments = launch.arguments;
      arguments.terms = scratch(worker.terms, arguments.terms.rows);
      arguments.values = scratch(worker.values, kernel_.channels);
      for (const Grid& grid : {arguments.state, arguments.sums})
        if (block + pool_.size() < blocks) prefetch(grid, block + pool_.size());
      const auto run_pass = [&](const auto& pass) {
        for (u64 column = block * kBlock; column < arguments.chains && column / kBlock == block; ++column)
          pass(arguments, static_cast<u32>(column), column % kBlock);
      };
      launch.pass ? std::visit(run_pass, *launch.pass) : entry_(arguments, static_cast<u32>(block));
      afterwards(block, worker);
    });
  }

  const Kernel& kernel_;
  ThreadPool& pool_;
  CpuEntry entry_;
  std::vector<Worker> workers_;
  std::optional<Launch> queued_;
};

}  // namespace

CpuEntry compile_for_cpu(const Kernel& kernel) {
  const std::shared_ptr<SharedLibrary> library = compile_for_host(cpu_source(kernel), kernel.user_file);
  auto* entry = library->find<void(const Arguments*, u32)>("lockstep_entry");
  return [library, entry](const Arguments& arguments, u32 block) { entry(&arguments, block); };
}

std::unique_ptr<Engine> make_cpu_engine(const Kernel& kernel, ThreadPool& pool, CpuEntry entry) {
  return std::make_unique<CpuEngine>(kernel, pool, std::move(entry));
}

}  // namespace lockstep
