// Compiled kernels on disk, by the hash of all that went into them.
#pragma once

#include <filesystem>
#include <functional>
#include <string>

namespace lockstep {

/// Entries appear by atomic rename and carry a checksum, so runs can share the folder. An entry that is damaged, or
/// that someone else could have written, is a miss. A folder that cannot be written only costs time.
class KernelCache {
 public:
  /// In $LOCKSTEP_CACHE or the XDG cache folder, bounded by $LOCKSTEP_CACHE_MB.
  KernelCache();
  KernelCache(std::filesystem::path folder, std::size_t most_bytes);

  std::string get_or_make(const std::string& key, const std::function<std::string()>& make) const;

 private:
  void store(const std::filesystem::path& path, const std::string& entry) const;
  void evict() const;

  std::filesystem::path folder_;
  std::size_t most_bytes_;
};

}  // namespace lockstep
