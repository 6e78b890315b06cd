#include "run/hardware.hpp"

#include <unistd.h>

#include "backend/mpi/ranks.hpp"
#include "base/error.hpp"
#include "base/options.hpp"
#include "compile/host_compiler.hpp"

namespace lockstep {

Hardware choose_hardware(const Execution& execution) {
  if (execution.threads < 0 || execution.threads > limits::kThreads)
    refuse("{} must be from 1 to {}.", option::kThreads, limits::kThreads);
  const int share = std::max(1, static_cast<int>(sysconf(_SC_NPROCESSORS_ONLN)) / ranks::local_count());
  Hardware hardware{nullptr, execution.threads > 0 ? execution.threads : std::min(usable_cores(), share)};
  if (execution.backend == Backend::kCpu) return hardware;
  const GpuSearch search = find_gpus();
  if (search.count == 0 && execution.backend == Backend::kCuda)
    refuse("{} cuda: no GPU can be used, because {}. Use {} cpu.", option::kBackend, search.why_none, option::kBackend);
  // Back ends round differently, so the ranks of one run must all take the same.
  std::vector<double> lacking = {search.count == 0 ? 1.0 : 0.0};
  ranks::take_largest(lacking);
  if (lacking[0] == 0) hardware.gpu = open_gpu(ranks::local_rank() % search.count);
  return hardware;
}

std::string describe(const Hardware& hardware) { return hardware.gpu ? hardware.gpu->name() : cpu_description(); }

}  // namespace lockstep
