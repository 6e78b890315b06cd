#include "io/inputs.hpp"

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/packed_arrays.hpp"
#include "base/text.hpp"
#include "io/encoding.hpp"

namespace lockstep {

bool Inputs::exists(const std::string& path) const {
  std::error_code ignored;
  return files_.contains(path) ||
         (std::filesystem::exists(path, ignored) && !std::filesystem::is_directory(path, ignored));
}

std::string Inputs::text(const std::string& path, std::size_t most_bytes) {
  if (!files_.contains(path)) files_.emplace(path, read_file(path, most_bytes));
  if (files_[path].size() > most_bytes) refuse("{} is larger than the limit of {} MiB.", path, most_bytes >> 20);
  const std::string& bytes = files_[path];
  return holds_packed_arrays(bytes) ? bytes : decode_text(bytes, path);
}

std::string extension_of(const std::string& path) {
  return lowercase(std::filesystem::path(path).extension().string());
}

}  // namespace lockstep
