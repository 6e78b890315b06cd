#include "base/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <array>
#include <cerrno>
#include <random>
#include <system_error>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

namespace fs = std::filesystem;

std::string last_error() { return std::generic_category().message(errno); }

[[noreturn]] void cannot_write(const fs::path& path) { fail("cannot write {}: {}.", path.string(), last_error()); }

std::string temporary_prefix(const fs::path& path) { return "." + path.filename().string() + ".part-"; }

fs::path folder_of(const fs::path& path) { return path.has_parent_path() ? path.parent_path() : "."; }

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

int Descriptor::release() { return std::exchange(number_, -1); }

std::string read_all(int descriptor, const fs::path& path, std::size_t most_bytes) {
  struct stat status {};
  const std::size_t size = fstat(descriptor, &status) == 0 ? static_cast<std::size_t>(status.st_size) : 0;
  std::string bytes;
  if (size <= most_bytes) bytes.reserve(size);
  std::array<char, 1 << 16> chunk{};
  while (true) {
    if (std::max(size, bytes.size()) > most_bytes)
      refuse("{} is larger than the limit of {} MiB.", path.string(), most_bytes >> 20);
    const ssize_t got = read(descriptor, chunk.data(), chunk.size());
    if (got == 0) return bytes;
    if (got > 0) bytes.append(chunk.data(), got);
    if (got < 0 && errno != EINTR) refuse("cannot read {}: {}.", path.string(), last_error());
  }
}

std::string read_file(const fs::path& path, std::size_t most_bytes) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0) refuse("cannot read {}: {}.", printable(path.string()), last_error());
  return read_all(file.get(), path, most_bytes);
}

void write_all(int descriptor, std::string_view bytes, const fs::path& path) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) cannot_write(path);
    if (written > 0) bytes.remove_prefix(written);
  }
}

AtomicFile::AtomicFile(fs::path path, unsigned mode)
    : path_(std::move(path)),
      temporary_(folder_of(path_) /
                 fmt::format("{}{}-{:x}", temporary_prefix(path_), getpid(), std::random_device()())),
      file_(open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode)) {
  if (file_.get() < 0) cannot_write(path_);
}

AtomicFile::~AtomicFile() { unlink(temporary_.c_str()); }

void AtomicFile::write(std::string_view bytes) {
  constexpr std::size_t kBuffer = 1 << 20;
  if (buffer_.size() + bytes.size() > kBuffer) flush();
  if (bytes.size() > kBuffer) return write_all(file_.get(), bytes, path_);
  buffer_ += bytes;
}

void AtomicFile::flush() {
  write_all(file_.get(), buffer_, path_);
  buffer_.clear();
}

void AtomicFile::commit(bool durable) {
  flush();
  if (durable && fsync(file_.get()) != 0) cannot_write(path_);
  if (close(file_.release()) != 0 || rename(temporary_.c_str(), path_.c_str()) != 0) cannot_write(path_);
}

void write_file(const fs::path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

void make_folder(const fs::path& path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (error) fail("cannot make the folder {}: {}.", path.string(), error.message());
}

void remove_temporaries(const fs::path& path) {
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder_of(path), ignored))
    if (entry.path().filename().string().starts_with(temporary_prefix(path))) fs::remove(entry, ignored);
}

static bool is_saved_plot(const fs::path& path) {
  const std::vector<std::string> parts = split(path.filename().string(), '-');
  const bool has_its_name = parts.size() > 2 && parts[0] == "plot" && parts[1].size() == 2 && to_count(parts[1]);
  if (!has_its_name || path.extension() != ".csv") return has_its_name && path.extension() == ".svg";
  // A table without its picture is the user's own.
  std::error_code ignored;
  return exists(fs::path(path).replace_extension(".svg"), ignored);
}

std::vector<fs::path> saved_plots(const fs::path& folder) {
  std::vector<fs::path> found;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored))
    if (is_saved_plot(entry.path())) found.push_back(entry.path());
  return found;
}

TemporaryFolder::TemporaryFolder() {
  std::error_code error;
  const fs::path parent = fs::temp_directory_path(error);
  std::string name = ((error ? "/tmp" : parent) / "lockstep-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) cannot_write(name);
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

std::string checksum(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

}  // namespace lockstep
