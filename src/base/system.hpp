// What lockstep asks of the operating system.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/files.hpp"

namespace lockstep {

/// Empty if the variable is not set.
std::string environment(const char* name);
/// The first value of `field` in /proc/cpuinfo.
std::string cpu_info(std::string_view field);
/// The folder that holds lockstep's own library. In a wheel, pip's other packages are beside that folder.
std::filesystem::path own_folder();
std::optional<std::filesystem::path> find_program(const std::string& name);

struct Finished {
  int status;          ///< 128 and more for a signal.
  std::string output;  ///< Standard output and error together.
};

/// Runs a program without a shell, and stops it if this thread is interrupted.
Finished run_program(const std::vector<std::string>& command);

class SharedLibrary {
 public:
  /// Opens the first of `names` that can be found. `purpose` completes "cannot load ...".
  /// Later libraries can call one that is `global`.
  SharedLibrary(const std::vector<std::string>& names, std::string_view purpose, bool global = false);
  /// Loads a library from its bytes, so that nothing can replace or remove it between a check and its use.
  explicit SharedLibrary(std::string_view image);
  SharedLibrary(const SharedLibrary&) = delete;
  SharedLibrary& operator=(const SharedLibrary&) = delete;
  ~SharedLibrary();

  template <class Function>
  Function* find(const char* name) const {
    return reinterpret_cast<Function*>(address(name));
  }

 private:
  void* address(const char* name) const;
  std::string image_path() const;

  Descriptor image_;
  void* handle_ = nullptr;
};

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace lockstep
