#include "run/outputs.hpp"

#include "base/error.hpp"
#include "base/options.hpp"
#include "run/folder.hpp"

namespace lockstep {
namespace {

namespace fs = std::filesystem;

/// The file that a path will name once the folders on its way have been made.
fs::path resolved(const fs::path& path) {
  std::error_code ignored;
  return fs::weakly_canonical(fs::weakly_canonical(fs::absolute(path, ignored), ignored), ignored);
}

bool is_same_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  return fs::equivalent(resolved(a), resolved(b), ignored);
}

}  // namespace

void require_inputs_spared(const std::vector<std::string>& inputs, const fs::path& draws, const fs::path& out) {
  const std::vector<fs::path> results = out.empty() ? std::vector<fs::path>() : Folder::results_in(resolved(out));
  for (const std::string& input : inputs) {
    // With a folder, the path is stored without its ".." parts, which a link can make another file.
    if (!draws.empty() && (is_same_file(draws, input) || is_same_file(draws.lexically_normal(), input)))
      refuse("{} {} would replace {}, which is one of the run's own inputs.", option::kDraws, draws.string(), input);
    for (const fs::path& result : results)
      if (is_same_file(result, input))
        refuse("{} {} would replace {}, which is one of the run's own inputs. Choose another folder.", option::kOut,
               out.string(), input);
  }
}

}  // namespace lockstep
