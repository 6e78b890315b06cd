#include "base/resources.hpp"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "base/text.hpp"

namespace lockstep {
namespace {

/// Infinity for a file or a word that is absent, and for "max" and -1, which mean no limit.
double limit_in(const std::filesystem::path& path, int word = 0) {
  std::ifstream file(path);
  std::string text;
  for (int k = 0; k <= word; ++k) file >> text;
  const double value = to_number(text).value_or(0);
  return file && value > 0 ? value : INFINITY;
}

}  // namespace

GroupLimits group_limits(const std::filesystem::path& root) {
  GroupLimits limits;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> parts = split(line, ':');  // A number, the controllers, and the group.
    if (parts.size() < 3) continue;
    for (std::filesystem::path group = std::filesystem::path(parts[2]).relative_path();; group = group.parent_path()) {
      const std::filesystem::path folder = root / "sys/fs/cgroup" / parts[1] / group;
      limits.bytes =
          std::min({limits.bytes, limit_in(folder / "memory.max"), limit_in(folder / "memory.limit_in_bytes")});
      const double cores = std::fmin(limit_in(folder / "cpu.max") / limit_in(folder / "cpu.max", 1),
                                     limit_in(folder / "cpu.cfs_quota_us") / limit_in(folder / "cpu.cfs_period_us"));
      if (cores < limits.cores) limits = {cores, limits.bytes, folder.string()};
      if (group.empty()) break;
    }
  }
  return limits;
}

std::vector<int> bound_cpus() {
  cpu_set_t bound;
  const bool known = sched_getaffinity(0, sizeof bound, &bound) == 0;
  std::vector<int> cpus;
  for (int cpu = 0; cpu < (known ? CPU_SETSIZE : sysconf(_SC_NPROCESSORS_ONLN)); ++cpu)
    if (!known || CPU_ISSET(cpu, &bound)) cpus.push_back(cpu);
  return cpus;
}

int usable_cores() {
  return static_cast<int>(std::min(static_cast<double>(bound_cpus().size()), std::ceil(group_limits().cores)));
}

double usable_memory() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    // A limit on addresses also counts the libraries and stacks that are mapped already.
    const double pages = limit_in("/proc/self/statm");
    const double mapped = std::isfinite(pages) ? pages * static_cast<double>(sysconf(_SC_PAGESIZE)) : 0;
    bytes = std::min(bytes, std::max(static_cast<double>(limit.rlim_cur) - mapped, 0.0));
  }
  return std::min(bytes, group_limits().bytes);
}

}  // namespace lockstep
