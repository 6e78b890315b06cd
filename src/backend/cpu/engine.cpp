// Each task runs one block of chains for a whole launch. A launch that writes terms waits for its reduction, and the
// two then run together, so that the terms never leave the cache of the core that made them.
#include "backend/cpu/engine.hpp"

#include <cstdlib>
#include <cstring>
#include <utility>

#include "backend/cpu/blocks.hpp"
#include "base/pages.hpp"
#include "compile/built_ahead.hpp"
#include "compile/host_compiler.hpp"
#include "lockstep/summary.hpp"

namespace lockstep {
namespace {

Future ready(std::string bytes) {
  return [kept = std::move(bytes)]() mutable { return std::move(kept); };
}

u32 in_block(u64 block, u64 chains) { return static_cast<u32>(std::min<u64>(kBlock, chains - block * kBlock)); }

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
    if (const auto* correlate = std::get_if<Correlate>(pass)) {
      const u64 blocks = blocks_of(arguments.chains);
      return pool_.for_each_in_runs(blocks * correlate->series, [&](u64 index, int /*worker*/) {
        correlate_block(*correlate, index / blocks, index % blocks * kBlock,
                        in_block(index % blocks, arguments.chains));
      });
    }
    queued_ = {arguments, pass == nullptr ? std::nullopt : std::optional(*pass)};
    if (arguments.terms.rows == 0) wait();
  }

  Future reduce(const Reduction& reduction, u32 chains, const std::vector<Subtree>& trees) override {
    const u64 width = reduction.sums();
    block_sums_.resize(std::max<u64>(block_sums_.size(), blocks_of(chains) * width));
    for (Worker& worker : workers_) worker.counts.assign(reduction.counts(), 0);
    const auto sum = [&](u64 block, const Grid& rows, u64 first, u32* counts) {
      if (block * kBlock < chains)
        sum_block(reduction, rows, first, in_block(block, chains), &block_sums_[block * width], counts);
    };
    if (reduction.kind == Reduction::Kind::kTotals) {
      wait();
      pool_.for_each(blocks_of(chains),
                     [&](u64 block, int /*worker*/) { sum(block, reduction.grid, block * kBlock, nullptr); });
    } else {
      run_queued([&](u64 block, Worker& worker) { sum(block, worker.terms.grid, 0, worker.counts.data()); });
    }

    std::string result((trees.size() * width + reduction.counts()) * sizeof(double), 0);
    auto* out = reinterpret_cast<double*>(result.data());
    for (const Subtree& tree : trees) {
      Fold{&block_sums_[tree.first * width], width, width, tree.count, std::exchange(out, out + width)}.all(
          [](const Fold& fold) {
            for (u64 group = 0; group < fold.groups(); ++group)
              for (u64 k = 0; k < fold.width; ++k) fold(group, k);
          });
    }
    for (const Worker& worker : workers_)
      for (u64 k = 0; k < reduction.counts(); ++k) out[k] += worker.counts[k];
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

  void add_centring() override {
    if (entry_.with_centring) entry_ = entry_.with_centring();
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

  using Afterwards = std::function<void(u64 block, Worker&)>;

  struct Launch {
    Arguments arguments;
    std::optional<Pass> pass;
  };

  std::shared_ptr<void> allocate_bytes(u64 bytes) override {
    std::size_t room = bytes + 64;
    const std::shared_ptr<void> memory(std::calloc(room, 1), std::free);  // Pages that stay zero cost nothing.
    void* aligned = memory.get();
    if (aligned == nullptr) throw std::bad_alloc();
    prefer_huge_pages(aligned, room);
    return {memory, std::align(64, bytes, aligned, room)};
  }
  u32 tile_bits() const override { return tile_bits_for(1, entry_.lanes); }

  /// Gives a worker's grid so many rows for a block of chains.
  Grid scratch(Array& array, u32 rows) {
    if (array.grid.rows < rows) array = allocate(cell_of(kernel_.precision), rows, kBlock);
    return array.grid;
  }

  Arguments with_scratch(Arguments arguments, Worker& worker) {
    arguments.terms = scratch(worker.terms, arguments.terms.rows);
    arguments.values = scratch(worker.values, kernel_.channels);
    return arguments;
  }

  /// With fewer blocks than threads, the chains that step together are a task.
  void run_by_registers(const Arguments& launched, const Afterwards& afterwards) {
    const u32 lanes = entry_.lanes;
    std::vector<Arguments> blocks;
    while (blocks.size() < blocks_of(launched.chains))
      blocks.push_back(with_scratch(launched, workers_[blocks.size()]));
    pool_.for_each((launched.chains + lanes - 1) / lanes, [&](u64 index, int /*worker*/) {
      const auto first = static_cast<u32>(index * lanes);
      entry_.run(blocks[first / kBlock], first, std::min(first + lanes, launched.chains));
    });
    for (u64 block = 0; block < blocks.size(); ++block) afterwards(block, workers_[block]);
  }

  void run_queued(const Afterwards& afterwards) {
    if (!queued_) return;
    const Launch launch = *std::exchange(queued_, std::nullopt);
    const u64 blocks = blocks_of(launch.arguments.chains);
    if (!launch.pass && blocks < workers_.size()) return run_by_registers(launch.arguments, afterwards);
    pool_.for_each(blocks, [&](u64 block, int number) {
      const Arguments arguments = with_scratch(launch.arguments, workers_[number]);
      const auto first = static_cast<u32>(block * kBlock);
      const u32 count = in_block(block, arguments.chains);
      for (const Grid& grid : {arguments.state, arguments.sums})
        if (block + pool_.size() < blocks) prefetch(grid, block + pool_.size());
      const auto run_pass = [&]<class Body>(const Body& pass) {
        if constexpr (!std::is_same_v<Body, Correlate>)
          for (u32 k = 0; k < count; ++k) pass(arguments, first + k, k);
      };
      launch.pass ? std::visit(run_pass, *launch.pass) : entry_.run(arguments, first, first + count);
      afterwards(block, workers_[number]);
    });
  }

  const Kernel& kernel_;
  ThreadPool& pool_;
  CpuEntry entry_;
  std::vector<Worker> workers_;
  std::optional<Launch> queued_;
  std::vector<double> block_sums_;
};

/// The entry keeps `owner`, which keeps the `library`.
CpuEntry entry_of(const SharedLibrary& library, const std::shared_ptr<void>& owner) {
  auto* entry = library.find<void(const Arguments*, u32, u32)>("lockstep_entry");
  return {[owner, entry](const Arguments& arguments, u32 first, u32 end) { entry(&arguments, first, end); },
          library.find<u32()>("lockstep_lanes")()};
}

CpuEntry compile_whole(const Kernel& kernel, int in_flight, bool with_centring) {
  std::vector<std::string> flags;
  if (kernel.user_file.empty()) flags.emplace_back("-fno-exceptions");
  const Parts parts{.count = kernel.cpu.parts,
                    .optimises_first_less = kernel.cpu.optimises_entry_less,
                    .in_order = in_flight == kMostInFlight || kernel.cpu.interleaves,
                    .interleaved = kernel.cpu.interleaves};
  const std::shared_ptr<SharedLibrary> library =
      compile_for_host(cpu_source(kernel, in_flight, with_centring), kernel.user_file, flags, parts);
  return entry_of(*library, library);
}

}  // namespace

CpuEntry compile_for_cpu(const Kernel& kernel, int in_flight) {
  if (kernel.cpu.halves && in_flight == 1)
    if (const auto linked = link_to_sampler_built_ahead(*kernel.cpu.halves, kernel.precision))
      return entry_of(*linked->sampler, linked);

  CpuEntry entry = compile_whole(kernel, in_flight, false);
  entry.with_centring = [&kernel, in_flight] { return compile_whole(kernel, in_flight, true); };
  return entry;
}

std::unique_ptr<Engine> make_cpu_engine(const Kernel& kernel, ThreadPool& pool, CpuEntry entry) {
  return std::make_unique<CpuEngine>(kernel, pool, std::move(entry));
}

}  // namespace lockstep
