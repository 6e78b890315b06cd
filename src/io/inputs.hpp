#pragma once

#include <map>
#include <string>

#include "base/limits.hpp"
#include "io/reading.hpp"

namespace lockstep {

/// Reads each of a job's files once and keeps its bytes, so that a checkpoint can hold all that the run depends on.
class Inputs {
 public:
  explicit Inputs(std::map<std::string, std::string>& files, Reading reading = Reading::kCurrent)
      : files_(files), reading_(reading) {}

  Reading reading() const { return reading_; }

  bool exists(const std::string& path) const;
  /// Decoded, as `decode_text` does it.
  std::string text(const std::string& path, std::size_t most_bytes = limits::kFileBytes);

 private:
  std::map<std::string, std::string>& files_;
  Reading reading_;
};

/// In lower case, with its dot.
std::string extension_of(const std::string& path);

}  // namespace lockstep
