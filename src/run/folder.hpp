// The folder that --out names.
#pragma once

#include "base/archive.hpp"
#include "base/files.hpp"

namespace lockstep {

/// Only the leading rank touches the disk. While this lives, no other run can use the folder.
class Folder {
 public:
  /// For a new run: refuses a folder that holds an earlier one, unless `force` is set.
  static void require_free(const std::filesystem::path& path, bool force);
  static bool has_checkpoint(const std::filesystem::path& path);
  /// The files there that a new run may remove or replace.
  static std::vector<std::filesystem::path> results_in(const std::filesystem::path& path);

  explicit Folder(std::filesystem::path path);

  std::filesystem::path operator/(std::string_view name) const { return path_ / name; }
  const std::filesystem::path& path() const { return path_; }
  /// Removes what an earlier run wrote, and nothing else.
  void clear() const;
  void save(const Archive& archive) const;
  /// On every rank.
  Archive load() const;

 private:
  std::filesystem::path path_;
  Descriptor lock_;
};

}  // namespace lockstep
