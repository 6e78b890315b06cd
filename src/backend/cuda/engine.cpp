#include "backend/cuda/engine.hpp"

#include <algorithm>
#include <utility>

#include "base/error.hpp"
#include "base/options.hpp"

namespace lockstep {
namespace {

constexpr u64 kTermBytes = u64{256} << 20;
constexpr u64 kBufferBytes = u64{64} << 20;

/// Room on the device, and pinned room on the host, for bytes on their way from one to the other. Allocating either
/// blocks, so many transfers share a buffer, which is used again once all of them have been collected.
class Transfers {
 public:
  struct Room {
    std::shared_ptr<char> device;
    char* host;
  };

  explicit Transfers(Gpu& gpu) : gpu_(gpu) {}

  Room take(u64 bytes) {
    bytes = (bytes + 255) / 256 * 256;
    for (Buffer& buffer : buffers_)
      if (buffer.device.use_count() == 1) buffer.used = 0;
    auto found =
        std::find_if(buffers_.begin(), buffers_.end(), [&](auto& each) { return each.used + bytes <= each.size; });
    if (found == buffers_.end()) {
      std::erase_if(buffers_, [](const Buffer& each) { return each.used == 0; });  // They are too small.
      const u64 size = std::max(bytes, kLeastBytes);
      found = buffers_.insert(buffers_.end(), {gpu_.allocate(size), gpu_.allocate_pinned(size), size, 0});
    }
    const u64 at = std::exchange(found->used, found->used + bytes);
    return {{found->device, static_cast<char*>(found->device.get()) + at}, static_cast<char*>(found->host.get()) + at};
  }

 private:
  static constexpr u64 kLeastBytes = 16 << 20;

  struct Buffer {
    std::shared_ptr<void> device;
    std::shared_ptr<void> host;
    u64 size;
    u64 used;
  };

  Gpu& gpu_;
  std::vector<Buffer> buffers_;
};

class CudaEngine final : public Engine {
 public:
  CudaEngine(const Kernel& kernel, u64 chains, std::shared_ptr<Gpu> gpu, int team)
      : kernel_(kernel), chains_(chains), team_(team), gpu_(std::move(gpu)), transfers_(*gpu_) {
    const u64 workspace = team > 1 ? kernel.workspace_bytes * chains : 0;
    const u64 scratch = (2ULL * kernel.channels + kernel.terms.rows()) * bytes_of(kernel.precision);
    const double needed = static_cast<double>(workspace + kTermBytes + 4 * kBufferBytes) +
                          static_cast<double>(kernel.chain_bytes() + scratch) * static_cast<double>(chains);
    if (needed > gpu_->free_bytes())
      refuse("this run needs {:.1f} GB on the GPU, and {} has {:.1f} GB free. Use fewer chains, or {} cpu.",
             needed / 1e9, gpu_->name(), gpu_->free_bytes() / 1e9, option::kBackend);
    launcher_ = gpu_->compile(cuda_source(kernel, team), kernel.user_file);
    workspace_ = allocate_bytes(workspace);
    values_ = allocate(cell_of(kernel.precision), kernel.channels, chains);
  }

  void launch(const Arguments& given, const Pass* pass) override {
    if (given.chains == 0) return;
    if (terms_.grid.rows < given.terms.rows) {
      terms_ = {};
      terms_ = allocate(cell_of(kernel_.precision), given.terms.rows, chains_);
    }
    Arguments arguments = given;
    arguments.terms = terms_.grid;
    arguments.values = values_.grid;
    arguments.workspace = static_cast<u8*>(workspace_.get());
    if (pass == nullptr)
      return launcher_(static_cast<u32>((u64{given.chains} * team_ + kThreadsPerBlock - 1) / kThreadsPerBlock),
                       arguments);
    std::visit([&]<class Body>(const Body& body) { gpu_->run(PassTask<Body>{arguments, body}); }, *pass);
  }

  Future reduce(const Reduction& reduction, u32 chains) override {
    const u64 sums = blocks_of(chains) * reduction.sums();
    const u64 bytes = (sums + reduction.counts()) * sizeof(double);
    const Transfers::Room room = transfers_.take(bytes);
    auto* out = reinterpret_cast<double*>(room.device.get());
    gpu_->run(SumTask{reduction, terms_.grid, chains, out});
    if (reduction.counts() > 0) {
      gpu_->clear(out + sums, reduction.counts() * sizeof(double));
      gpu_->run(CountTask{reduction, terms_.grid, chains, out + sums});
    }
    return download(room, bytes);
  }

  /// Even a packed slice is copied first, since later launches may change it while it travels.
  Future read(const Slice& slice) override {
    const Transfers::Room room = transfers_.take(slice.size());
    gpu_->run(CopyTask{slice, room.device.get(), false});
    return download(room, slice.size());
  }

  void write(const Slice& slice, std::string_view bytes) override {
    if (bytes.empty()) return;
    if (slice.is_packed()) return gpu_->upload(slice.cell(0, 0), bytes);
    const Transfers::Room room = transfers_.take(bytes.size());
    gpu_->upload(room.device.get(), bytes);
    gpu_->run(CopyTask{slice, room.device.get(), true});
  }

  void wait() override { gpu_->wait(); }

  Capacity capacity() const override { return {kTermBytes / chains_, kBufferBytes}; }
  double device_seconds() const override { return gpu_->busy_seconds(); }

 private:
  std::shared_ptr<void> allocate_bytes(u64 bytes) override { return bytes == 0 ? nullptr : gpu_->allocate(bytes); }
  u32 tile_bits() const override { return tile_bits_for(team_); }

  Future download(const Transfers::Room& room, u64 bytes) {
    if (bytes == 0) return [] { return std::string(); };
    return [room, bytes, arrive = gpu_->download(room.host, room.device.get(), bytes)] {
      arrive();
      return std::string(room.host, bytes);
    };
  }

  const Kernel& kernel_;
  u64 chains_;
  int team_;
  std::shared_ptr<Gpu> gpu_;
  Transfers transfers_;
  Gpu::Launcher launcher_;
  std::shared_ptr<void> workspace_;
  Array values_;
  Array terms_;
};

}  // namespace

std::unique_ptr<Engine> make_cuda_engine(const Kernel& kernel, u64 chains, std::shared_ptr<Gpu> gpu, int team) {
  return std::make_unique<CudaEngine>(kernel, chains, std::move(gpu), team);
}

}  // namespace lockstep
