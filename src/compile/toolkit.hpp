// Finds NVRTC and the headers that kernels include, wherever NVIDIA's installer, Debian, conda or pip has put them.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace lockstep {

struct Toolkit {
  std::filesystem::path nvrtc;     ///< Empty if it was not found, as are the others.
  std::filesystem::path builtins;  ///< NVRTC opens this by its name alone, so it must be loaded first.
  std::vector<std::filesystem::path> includes;
};

/// Where to look, in order: what the environment names, `built_with`, and the system's own places.
std::vector<std::filesystem::path> toolkit_roots(const std::string& built_with);
/// Each part comes from the first root that has it. `library` is NVRTC's file name.
Toolkit find_toolkit(const std::vector<std::filesystem::path>& roots, const std::string& library);

}  // namespace lockstep
