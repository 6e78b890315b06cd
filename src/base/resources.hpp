// The cores and the memory that this process may use.
#pragma once

#include <cmath>
#include <filesystem>
#include <string>
#include <vector>

namespace lockstep {

/// The tightest limits of the process's control groups and of those above them, in either version of cgroups.
struct GroupLimits {
  double cores = INFINITY;
  double bytes = INFINITY;
  std::string cores_group;  ///< The folder of the group that sets `cores`. Processes with the same one share them.
};

/// `root` is where proc/ and sys/ are.
GroupLimits group_limits(const std::filesystem::path& root = "/");

/// The numbers of the CPUs that it is bound to.
std::vector<int> bound_cpus();
int usable_cores();
/// The least of physical memory, the control groups' limit and the limit on address space.
double usable_memory();

}  // namespace lockstep
