#include "compile/host_compiler.hpp"

#include <csignal>

#include "base/error.hpp"
#include "base/text.hpp"
#include "compile/cache.hpp"

namespace lockstep {
namespace {

namespace fs = std::filesystem;

fs::path find_compiler() {
  for (const char* variable : {"LOCKSTEP_CXX", "CXX"}) {
    const std::string name = environment(variable);
    if (name.empty()) continue;
    if (const auto path = find_program(name)) return *path;
    if (name.find(' ') == std::string::npos)
      refuse("no C++ compiler: {} is {}, which is not a program that can be run.", variable, quote(name));
  }
  for (const char* name : {"g++", "c++", "clang++"})
    if (const auto path = find_program(name)) return *path;
  refuse("no C++ compiler was found, and kernels are compiled at run time. Install g++, or set LOCKSTEP_CXX.");
}

std::string architecture() {
  const std::string chosen = environment("LOCKSTEP_MARCH");
  return chosen.empty() ? "native" : chosen;
}

}  // namespace

std::string cpu_description() {
  const std::string model = cpu_info("model name");
  const std::string flags = cpu_info("flags") + " ";
  const auto has = [&](const char* flag) { return flags.find(flag) != std::string::npos; };
  std::string lanes = has("avx512dq ") && has("avx512vl ") ? "AVX-512" : (has("avx2 ") ? "AVX2" : "generic vectors");
  if (architecture() != "native") lanes = "-march=" + architecture();
  return fmt::format("{} ({})", model.empty() ? "CPU" : model, lanes);
}

std::string first_errors(const std::string& output, const std::string& user_file) {
  std::vector<std::string> errors;
  bool placed = user_file.empty();
  for (const std::string& line : split(output, '\n')) {
    const bool is_error = line.find("error") != std::string::npos && errors.size() < 3;
    const bool places = !placed && line.starts_with(user_file + ":") && line.find("required from") != std::string::npos;
    if (is_error || places) errors.push_back(line.substr(0, 300));
    placed = placed || places;
  }
  return "\n  " + (errors.empty() ? std::string(trim(output.substr(0, 600))) : join(errors, "\n  "));
}

std::unique_ptr<SharedLibrary> compile_for_host(const std::string& source, const std::string& user_file,
                                                const std::vector<std::string>& flags) {
  const fs::path compiler = find_compiler();
  std::vector<std::string> command = {compiler.string(),
                                      "-std=c++20",
                                      "-O2",
                                      "-march=" + architecture(),
                                      "-ffp-contract=off",
                                      "-fno-math-errno",
                                      "-fno-stack-protector",
                                      "--param=ggc-min-heapsize=1000000",  // GCC need not collect garbage.

                                      "-fvisibility=hidden",
                                      "-fPIC",
                                      "-shared",
                                      "-pipe",
                                      "-w"};
  command.insert(command.end(), flags.begin(), flags.end());
  // A home folder may be shared by machines with different CPUs and compilers.
  const std::string key = fmt::format("{}\n{} {} {}\n{} {} {}\n{}", join(command, " "), canonical(compiler).string(),
                                      file_size(compiler), last_write_time(compiler).time_since_epoch().count(),
                                      cpu_info("model name"), cpu_info("flags"), cpu_info("Features"), source);
  const std::string image = KernelCache().get_or_make(key, [&] {
    const TemporaryFolder folder;
    write_file(folder / "kernel.cpp", source);
    command.insert(command.end(), {folder / "kernel.cpp", "-o", folder / "kernel.so", "-Wl,--as-needed"});
    if (source.find("LOCKSTEP_SLEEF") != std::string::npos) command.emplace_back("-l:libsleef.so.3");
    const Finished finished = run_program(command);
    if (finished.status == 128 + SIGINT || finished.status == 128 + SIGTERM) throw Interrupted("interrupted.");
    if (finished.status != 0 && !user_file.empty())
      refuse("{} does not compile:{}", user_file, first_errors(finished.output, user_file));
    if (finished.status != 0)
      fail("the C++ compiler failed on a kernel. It must support C++20 (g++ 11 or clang++ 14 and later).{}",
           first_errors(finished.output, ""));
    return read_file(folder / "kernel.so");
  });
  return std::make_unique<SharedLibrary>(image);
}

}  // namespace lockstep
