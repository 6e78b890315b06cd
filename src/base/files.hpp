// Files that are read whole, and written whole or not at all.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "base/interruption.hpp"
#include "base/limits.hpp"

namespace lockstep {

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  int get() const { return number_; }
  int release();

 private:
  int number_;
};

std::string read_file(const std::filesystem::path& path, std::size_t most_bytes = limits::kFileBytes);
std::string read_all(int descriptor, const std::filesystem::path& path, std::size_t most_bytes);
void write_all(int descriptor, std::string_view bytes, const std::filesystem::path& path);

/// Written under another name, which `commit` replaces with the real one. An earlier file stays whole until then.
class AtomicFile {
 public:
  explicit AtomicFile(std::filesystem::path path, unsigned mode = 0666);
  ~AtomicFile();

  void write(std::string_view bytes);
  /// A `durable` file is on the disk, not just in its cache, before it takes the name.
  void commit(bool durable = false);
  const std::filesystem::path& temporary() const { return temporary_; }

 private:
  void flush();

  UnsavedWork unsaved_;
  std::filesystem::path path_;
  std::filesystem::path temporary_;
  Descriptor file_;
  std::string buffer_;
};

void write_file(const std::filesystem::path& path, std::string_view bytes);
void make_folder(const std::filesystem::path& path);
/// Removes what killed writers of `path` left behind. Only for a path that no other process is writing.
void remove_temporaries(const std::filesystem::path& path);

/// The pictures that a report has saved in a folder, and the tables of their numbers.
std::vector<std::filesystem::path> saved_plots(const std::filesystem::path& folder);

/// A private folder that is removed with its contents.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  std::filesystem::path operator/(std::string_view name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

/// 32 hexadecimal digits of XXH3.
std::string checksum(std::string_view bytes);

}  // namespace lockstep
