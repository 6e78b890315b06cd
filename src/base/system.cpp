#include "base/system.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <fstream>

#include "base/error.hpp"
#include "base/interruption.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

/// All that comes through a pipe until it is closed, unless this thread is interrupted first.
std::string read_interruptibly(int pipe) {
  constexpr int kPollMilliseconds = 50;
  std::string output;
  std::array<char, 1 << 12> chunk{};
  for (pollfd waiting{pipe, POLLIN, 0};;) {
    throw_if_interrupted();
    if (poll(&waiting, 1, kPollMilliseconds) <= 0) continue;
    const ssize_t got = read(pipe, chunk.data(), chunk.size());
    if (got == 0 || (got < 0 && errno != EINTR)) return output;
    if (got > 0 && output.size() < limits::kFileBytes) output.append(chunk.data(), got);
  }
}

/// As a shell gives it.
int exit_status(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

}  // namespace

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

std::string cpu_info(std::string_view field) {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line) && !line.empty();) {
    const std::size_t colon = line.find(':');
    if (trim(line.substr(0, colon)) == field) return std::string(trim(line.substr(colon + 1)));
  }
  return "";
}

std::optional<std::filesystem::path> find_program(const std::string& name) {
  const bool has_folder = name.find('/') != std::string::npos;
  for (const std::string& folder : split(has_folder ? "" : environment("PATH"), ':')) {
    const std::filesystem::path path = std::filesystem::path(folder) / name;
    if ((has_folder || !folder.empty()) && access(path.c_str(), X_OK) == 0 && is_regular_file(path)) return path;
  }
  return {};
}

Finished run_program(const std::vector<std::string>& command) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) fail("cannot start {}: too many open files.", command[0]);
  const Descriptor reader(ends[0]);
  std::vector<char*> words;
  words.reserve(command.size() + 1);
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
  // In a group of its own, it can be stopped with the programs that it starts, as a compiler does.
  const bool has_own_group = Interruptible::current() != nullptr;
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, has_own_group ? POSIX_SPAWN_SETPGROUP : 0);
  pid_t child = 0;
  const int error = posix_spawnp(&child, words[0], &actions, &attributes, words.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  if (error != 0) fail("cannot start {}: {}.", command[0], std::generic_category().message(error));

  try {
    std::string output = read_interruptibly(reader.get());
    return {exit_status(child), std::move(output)};
  } catch (const Interrupted&) {
    kill(-child, SIGTERM);
    exit_status(child);
    throw;
  }
}

std::filesystem::path own_folder() {
  Dl_info found{};
  if (dladdr(reinterpret_cast<void*>(&own_folder), &found) == 0) return {};
  return std::filesystem::path(found.dli_fname).parent_path();
}

SharedLibrary::SharedLibrary(const std::vector<std::string>& names, std::string_view purpose, bool global) {
  for (const std::string& name : names)
    if (handle_ == nullptr) handle_ = dlopen(name.c_str(), RTLD_LAZY | RTLD_NODELETE | (global ? RTLD_GLOBAL : 0));
  if (handle_ == nullptr) refuse("cannot load {}: {}.", purpose, dlerror());
}

SharedLibrary::SharedLibrary(std::string_view image) : image_(memfd_create("lockstep-kernel", MFD_CLOEXEC)) {
  write_all(image_.get(), image, "a compiled kernel to memory");
  handle_ = dlopen(image_path().c_str(), RTLD_NOW);
  if (handle_ == nullptr) fail("cannot load a compiled kernel: {}.", dlerror());
}

SharedLibrary::~SharedLibrary() {
  dlclose(handle_);
  // The loader knows a library by its path. While this one lingers, its number must not be given to another.
  if (image_.get() >= 0 && dlopen(image_path().c_str(), RTLD_LAZY | RTLD_NOLOAD) != nullptr) image_.release();
}

std::string SharedLibrary::image_path() const { return fmt::format("/proc/self/fd/{}", image_.get()); }

void* SharedLibrary::address(const char* name) const {
  void* found = dlsym(handle_, name);
  if (found == nullptr) fail("a library lacks the function {}.", name);
  return found;
}

}  // namespace lockstep
