#include "compile/cache.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <optional>
#include <tuple>

#include "base/error.hpp"
#include "base/system.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

namespace fs = std::filesystem;
constexpr std::string_view kSuffix = ".kernel";

fs::path default_folder() {
  if (const std::string own = environment("LOCKSTEP_CACHE"); !own.empty()) return own;
  if (const std::string xdg = environment("XDG_CACHE_HOME"); !xdg.empty()) return fs::path(xdg) / "lockstep";
  const std::string home = environment("HOME");
  return home.empty() ? fs::path() : fs::path(home) / ".cache" / "lockstep";
}

std::size_t default_size() {
  const std::string given = environment("LOCKSTEP_CACHE_MB");
  const std::optional<std::uint64_t> megabytes = to_count(given.empty() ? "256" : given);
  if (!megabytes) refuse("LOCKSTEP_CACHE_MB is {}, not a whole number of megabytes.", quote(given));
  return std::min<std::uint64_t>(*megabytes, 1 << 30) << 20;
}

/// Ties the contents to the name, so that a whole entry under another's name is damaged too.
std::string seal(const fs::path& path, std::string_view image) {
  return checksum(path.filename().string() + checksum(image));
}

std::optional<std::string> read_entry(const fs::path& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  struct stat status {};
  if (file.get() < 0 || fstat(file.get(), &status) != 0) return {};
  if (!S_ISREG(status.st_mode) || status.st_uid != geteuid() || (status.st_mode & (S_IWGRP | S_IWOTH)) != 0) return {};
  const std::size_t seal_size = seal(path, "").size();
  if (std::cmp_less(status.st_size, seal_size) || std::cmp_greater(status.st_size, limits::kFileBytes)) return {};
  const std::string entry = read_all(file.get(), path, limits::kFileBytes);
  std::string image = entry.substr(0, entry.size() - seal_size);
  if (!entry.ends_with(seal(path, image))) return {};
  futimens(file.get(), nullptr);  // Eviction takes the longest unused.
  return image;
}

}  // namespace

KernelCache::KernelCache() : KernelCache(default_folder(), default_size()) {}
KernelCache::KernelCache(fs::path folder, std::size_t most_bytes)
    : folder_(std::move(folder)), most_bytes_(most_bytes) {}

std::string KernelCache::get_or_make(const std::string& key, const std::function<std::string()>& make) const {
  if (folder_.empty()) return make();
  const fs::path path = folder_ / (checksum(key) += kSuffix);
  if (std::optional<std::string> image = read_entry(path)) return std::move(*image);
  std::string image = make();
  store(path, image + seal(path, image));
  return image;
}

void KernelCache::store(const fs::path& path, const std::string& entry) const {
  std::error_code ignored;
  if (fs::create_directories(folder_, ignored)) fs::permissions(folder_, fs::perms::owner_all, ignored);
  try {
    AtomicFile file(path, 0600);
    file.write(entry);
    file.commit();
    evict();
  } catch (const std::runtime_error&) {
    return;  // The kernel is in memory, and the run can go on.
  }
}

void KernelCache::evict() const {
  std::vector<std::tuple<fs::file_time_type, std::size_t, fs::path>> entries;
  std::size_t total = 0;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder_)) {
    const std::string name = entry.path().filename().string();
    const std::size_t suffix = name.find(kSuffix);
    if (suffix != (name.starts_with('.') ? 33 : 32)) continue;  // Only entries and their abandoned temporaries.
    const std::size_t size = entry.file_size(error);
    if (error) continue;
    entries.emplace_back(entry.last_write_time(error), size, entry.path());
    total += size;
  }
  std::sort(entries.begin(), entries.end());
  for (const auto& [time, size, path] : entries) {
    if (total <= most_bytes_) break;
    fs::remove(path, error);
    total -= size;
  }
}

}  // namespace lockstep
