#include "run/folder.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <thread>

#include "backend/mpi/ranks.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

namespace fs = std::filesystem;

/// What a run writes in its folder, beside plots and the folders of a sweep's points.
constexpr std::array kWritten = {"checkpoint", "draws.bin",     "summary.json", "ensemble.csv", "autocorrelation.csv",
                                 "chains.csv", "histogram.csv", "sweep.csv",    "report.html"};

int lock_folder(const fs::path& path) {
  if (!ranks::leads()) return -1;
  make_folder(path);
  Descriptor folder(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  // A run that has just been killed may take a moment to let go. A file system without locks gives another error.
  constexpr int kAttempts = 20;
  for (int attempt = 0; flock(folder.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK; ++attempt) {
    if (attempt == kAttempts) refuse("{} is in use by another run.", path.string());
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  return folder.release();
}

bool is_folder_of_a_point(const fs::directory_entry& entry) {
  const std::string name = entry.path().filename().string();
  return name.starts_with("run-") && to_count(name.substr(4)) && !entry.is_symlink();
}

void clear_folder(const fs::path& path) {
  std::error_code ignored;
  for (const char* name : kWritten) fs::remove(path / name, ignored);
  for (const fs::path& plot : saved_plots(path)) fs::remove(plot, ignored);
  const std::vector<fs::directory_entry> entries(fs::begin(fs::directory_iterator(path, ignored)), {});
  for (const fs::directory_entry& entry : entries) {
    if (!is_folder_of_a_point(entry) || !exists(entry.path() / "checkpoint")) continue;
    clear_folder(entry);
    fs::remove(entry, ignored);
  }
}

}  // namespace

bool Folder::has_checkpoint(const fs::path& path) {
  std::error_code ignored;
  std::string answer = ranks::leads() && exists(path / "checkpoint", ignored) ? "yes" : "";
  ranks::broadcast(answer);
  return !answer.empty();
}

std::vector<fs::path> Folder::results_in(const fs::path& path) {
  std::vector<fs::path> results = saved_plots(path);
  std::error_code ignored;
  for (const char* name : kWritten)
    if (exists(fs::symlink_status(path / name, ignored))) results.push_back(path / name);
  for (const fs::directory_entry& entry : fs::directory_iterator(path, ignored)) {
    if (!is_folder_of_a_point(entry)) continue;
    const std::vector<fs::path> own = results_in(entry);
    results.insert(results.end(), own.begin(), own.end());
  }
  return results;
}

void Folder::require_free(const fs::path& path, bool force) {
  if (!ranks::leads()) return;
  std::error_code ignored;
  if (exists(path, ignored) && !is_directory(path, ignored))
    refuse("{} {} is a file, not a folder.", option::kOut, path.string());
  // A spool by itself is what a kill during the first save leaves, and holds nothing that could be resumed.
  const auto is_result = [&](std::string_view name) { return name != "draws.bin" && exists(path / name, ignored); };
  const auto* found = std::find_if(kWritten.begin(), kWritten.end(), is_result);
  if (!force && found != kWritten.end())
    refuse(
        "{0} already holds {1} from an earlier run. Pass {2} to replace it, or continue it with lockstep resume {0}.",
        path.string(), *found, option::kForce);
}

Folder::Folder(fs::path path) : path_(std::move(path)), lock_(lock_folder(path_)) {
  for (const char* name : kWritten)
    if (ranks::leads()) remove_temporaries(path_ / name);
}

void Folder::clear() const {
  if (ranks::leads()) clear_folder(path_);
}

void Folder::save(const Archive& archive) const {
  if (!ranks::leads()) return;
  AtomicFile file(path_ / "checkpoint");
  file.write(archive.bytes());
  file.commit(true);
}

Archive Folder::load() const {
  std::string bytes = ranks::leads() ? read_file(path_ / "checkpoint", SIZE_MAX) : "";
  ranks::broadcast(bytes);
  return {bytes, (path_ / "checkpoint").string()};
}

}  // namespace lockstep
