#include "compile/toolkit.hpp"

#include <glob.h>

#include "base/system.hpp"

namespace lockstep {
namespace {

namespace fs = std::filesystem;

/// The first file that a pattern below `root` matches.
fs::path first_match(const fs::path& root, const std::string& pattern) {
  std::string escaped;
  for (const char c : root.string()) escaped.append(1, '\\').append(1, c);
  glob_t matches{};
  const bool any = glob((escaped + "/" + pattern).c_str(), GLOB_BRACE, nullptr, &matches) == 0;
  fs::path found = any ? fs::path(matches.gl_pathv[0]).lexically_normal() : fs::path();
  globfree(&matches);
  return found;
}

/// Below a root: itself, as for the installer and Debian; conda's targets; and pip's packages, of which CUDA 12 has one
/// for each library.
constexpr const char* kLayouts = "{.,targets/*,{lib,local/lib}/python3*/*-packages/nvidia/*,nvidia/*,cu[1-9dr]*}/";

fs::path locate(const std::vector<fs::path>& roots, const std::string& pattern) {
  for (const fs::path& root : roots)
    if (fs::path found = first_match(root, kLayouts + pattern); !found.empty()) return found;
  return {};
}

}  // namespace

std::vector<fs::path> toolkit_roots(const std::string& built_with) {
  const std::string home = environment("HOME");
  std::vector<fs::path> roots = {environment("CUDA_HOME"),
                                 environment("CUDA_PATH"),
                                 own_folder() / "..",
                                 environment("VIRTUAL_ENV"),
                                 environment("CONDA_PREFIX"),
                                 built_with,
                                 "/usr/local/cuda",
                                 "/usr",
                                 home.empty() ? "" : home + "/.local"};
  std::erase(roots, fs::path());
  return roots;
}

Toolkit find_toolkit(const std::vector<fs::path>& roots, const std::string& library) {
  const std::string folders = "{lib64,lib,lib/*-linux-gnu}/";
  Toolkit toolkit{locate(roots, folders + library), {}, {}};
  if (!toolkit.nvrtc.empty()) {
    const std::string builtins = "libnvrtc-builtins" + library.substr(library.find('.')) + ".*";
    toolkit.builtins = first_match(fs::canonical(toolkit.nvrtc).parent_path(), builtins);
    if (toolkit.builtins.empty()) toolkit.builtins = locate(roots, folders + builtins);
  }
  const fs::path philox = locate(roots, "include/curand_philox4x32_x.h");
  const fs::path target = locate(roots, "{include,include/cccl}/nv/target");
  if (!philox.empty() && !target.empty()) toolkit.includes = {philox.parent_path(), target.parent_path().parent_path()};
  return toolkit;
}

}  // namespace lockstep
