#include "run/spool.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/statvfs.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "base/resources.hpp"

namespace lockstep {
namespace {

int open_spool(const std::filesystem::path& path, const std::filesystem::path& draws_path) {
  if (!path.empty()) return open(path.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (draws_path.empty()) {
    const int memory = memfd_create("lockstep-draws", MFD_CLOEXEC);
    fcntl(memory, F_SETFL, O_APPEND);
    return memory;
  }
  const AtomicFile temporary(draws_path);
  return open(temporary.temporary().c_str(), O_RDWR | O_APPEND | O_CLOEXEC);
}

}  // namespace

Spool::Spool(const std::filesystem::path& path, const std::filesystem::path& draws_path, u64 chains,
             std::vector<u32> kept, u64 thin)
    : path_(path.empty() ? draws_path : path),
      file_(open_spool(path, draws_path)),
      chains_(chains),
      kept_(std::move(kept)),
      channels_(kept_.size()),
      thin_(thin) {
  if (file_.get() < 0) fail("cannot write {}: {}.", path_.string(), std::generic_category().message(errno));
}

void Spool::require_room(u64 steps) const {
  struct statvfs disk {};
  const u64 draws = steps / thin_;
  const double needed = 2.0 * static_cast<double>(draws - draws_) * static_cast<double>(draw_bytes());
  if (path_.empty() && needed / 2 > usable_memory())
    refuse("the draws need {:.3g} GB of memory, and there is {:.3g} GB. Use {} or {}.", needed / 2e9,
           usable_memory() / 1e9, option::kThin, option::kDrawChains);
  if (path_.empty() || fstatvfs(file_.get(), &disk) != 0) return;
  const double free = static_cast<double>(disk.f_bavail) * static_cast<double>(disk.f_frsize);
  if (needed > free)
    fail("the draws need {:.3g} GB, and the disk has {:.3g} GB free. Use {} or {}.", needed / 1e9, free / 1e9,
         option::kThin, option::kDrawChains);
}

void Spool::append(const double* values, u64 stride, u64 step) {
  if (step % thin_ != 0) return;
  for (u64 chain = 0; chain < chains_; ++chain)
    for (const u32 channel : kept_) unwritten_.push_back(values[channel * stride + chain] + 0.0);
  hash_ = XXH3_64bits_withSeed(&unwritten_[unwritten_.size() - chains_ * channels_], draw_bytes(), hash_);
  ++draws_;
}

void Spool::restart() { draws_ = hash_ = 0; }

void Spool::flush() {
  if (draws_ * chains_ * channels_ == unwritten_.size() && ftruncate(file_.get(), 0) != 0)
    fail("cannot shorten {}.", path_.string());
  write_all(file_.get(), bytes_in(unwritten_), path_);
  unwritten_.clear();
}

void Spool::read_at(u64 offset, double* to, u64 count) const {
  for (u64 done = 0; done < count * sizeof(double);) {
    const ssize_t got = pread(file_.get(), reinterpret_cast<char*>(to) + done, count * sizeof(double) - done,
                              static_cast<off_t>(offset + done));
    if (got <= 0) refuse("{} is shorter than its checkpoint says, so the run's draws are lost.", path_.string());
    done += got;
  }
}

void Spool::serialize(Archive& archive) {
  if (archive.saving() && fsync(file_.get()) != 0)
    fail("cannot write {}: {}.", path_.string(), std::generic_category().message(errno));
  archive("spool.draws", draws_);
  archive("spool.hash", hash_);
  if (archive.saving()) return;
  std::vector<double> draw(chains_ * channels_);
  u64 hash = 0;
  for (u64 index = 0; index < draws_; ++index) {
    read_at(index * draw_bytes(), draw.data(), draw.size());
    hash = XXH3_64bits_withSeed(draw.data(), draw_bytes(), hash);
  }
  if (hash != hash_) refuse("{} has been altered since its checkpoint.", path_.string());
  if (ftruncate(file_.get(), static_cast<off_t>(draws_ * draw_bytes())) != 0)
    fail("cannot shorten {}.", path_.string());
}

std::shared_ptr<const double> Spool::map() const {
  const u64 size = draws_ * draw_bytes();
  // A file may be replaced while its draws are in use, so only memory is mapped as it is.
  void* mapped = mmap(nullptr, size, PROT_READ | PROT_WRITE, path_.empty() ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS,
                      path_.empty() ? file_.get() : -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  std::shared_ptr<double> values(static_cast<double*>(mapped), [size](double* first) { munmap(first, size); });
  if (!path_.empty()) read_at(0, values.get(), size / sizeof(double));
  return values;
}

DrawSource Spool::source() const {
  return {chains_, draws_, channels_, [this](const DrawTile& tile, std::vector<double>& values) {
            std::vector<double> piece(tile.chains * channels_);
            values.resize(piece.size() * tile.draws);
            for (u64 draw = 0; draw < tile.draws; ++draw) {
              read_at((tile.first_draw + draw) * draw_bytes() + tile.first_chain * channels_ * sizeof(double),
                      piece.data(), piece.size());
              for (u64 chain = 0; chain < tile.chains; ++chain)
                std::copy_n(&piece[chain * channels_], channels_, &values[(chain * tile.draws + draw) * channels_]);
            }
          }};
}

}  // namespace lockstep
