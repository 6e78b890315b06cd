#include "backend/mpi/ranks.hpp"

#include <algorithm>
#include <cstdlib>

#include "base/error.hpp"
#include "base/resources.hpp"
#include "base/system.hpp"
#include "base/text.hpp"

#if LOCKSTEP_MPI
#include <mpi.h>
#endif

namespace lockstep::ranks {
namespace {

struct World {
  bool started = false;
  int rank = 0;
  int count = 1;
  int local_rank = 0;
  int local_count = 1;
  int cores = 0;
} world;

Count number_in(const char* variable) { return to_count(environment(variable)).value_or(0); }

/// Each of several processes that are not joined would run the whole job, and write the same files.
void refuse_if_unjoined(const char* cure) {
  const char* sign = nullptr;
  for (const char* size : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "MPIRUN_NPROCS"})
    if (number_in(size) > 1) sign = size;
  for (const char* rank : {"PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE"})
    if (sign == nullptr && number_in(rank) > 0) sign = rank;
  // A batch script sees its allocation's tasks too, but only srun gives a step; and mpirun's own word overrules
  // Slurm's.
  if (sign == nullptr && environment("OMPI_COMM_WORLD_SIZE").empty() && environment("PMI_SIZE").empty()) {
    const bool in_step = !environment("SLURM_STEP_ID").empty() && number_in("SLURM_STEP_ID") < 1'000'000'000;
    if (number_in("SLURM_PROCID") > 0) sign = "SLURM_PROCID";
    if (in_step && environment("SLURM_STEP_NUM_TASKS").empty() && number_in("SLURM_NTASKS") > 1) sign = "SLURM_NTASKS";
    if (number_in("SLURM_STEP_NUM_TASKS") > 1) sign = "SLURM_STEP_NUM_TASKS";
  }
  if (sign != nullptr)
    refuse(
        "a launcher started several processes ({}={}) that MPI has not joined, so each would run the whole job and "
        "write the same files. "
        "{} If they are meant to be separate runs, set LOCKSTEP_ALONE=1.",
        sign, environment(sign), cure);
}

bool is_meant_alone() { return number_in("LOCKSTEP_ALONE") > 0; }

}  // namespace

int share_of_cores() { return world.cores > 0 ? world.cores : usable_cores(); }
int rank() { return world.rank; }
int count() { return world.count; }
int local_rank() { return world.local_rank; }
int local_count() { return world.local_count; }

#if LOCKSTEP_MPI

// MPI's default handler ends the job on any error, so no call below returns one.

namespace {

int count_own_cores(MPI_Comm machine) {
  const std::vector<int> cpus = bound_cpus();
  int highest = cpus.back();
  MPI_Allreduce(MPI_IN_PLACE, &highest, 1, MPI_INT, MPI_MAX, machine);
  std::vector<int> users(highest + 1);
  for (const int cpu : cpus) users[cpu] = 1;
  MPI_Allreduce(MPI_IN_PLACE, users.data(), highest + 1, MPI_INT, MPI_SUM, machine);
  double share = 0;
  for (const int cpu : cpus) share += 1.0 / users[cpu];

  const GroupLimits limits = group_limits();
  const std::uint64_t group = std::hash<std::string>()(limits.cores_group);
  std::vector<std::uint64_t> groups(world.local_count);
  MPI_Allgather(&group, 1, MPI_UINT64_T, groups.data(), 1, MPI_UINT64_T, machine);
  const auto sharers = static_cast<double>(std::count(groups.begin(), groups.end(), group));
  return std::max(1, static_cast<int>(std::min(share, std::ceil(limits.cores) / sharers) + 1e-6));
}

}  // namespace

void start() {
  constexpr const char* kCure = "Use the mpirun of the MPI that lockstep was built with, or srun --mpi=pmix.";
  if (is_meant_alone()) return;
#ifdef OPEN_MPI
  // Under another's launcher Open MPI would start alone, or abort. Before version 5 it also spoke Slurm's PMI-2.
  if ((environment("OMPI_COMM_WORLD_SIZE") + environment("PMIX_RANK")).empty() &&
      !(OMPI_MAJOR_VERSION < 5 && !environment("SLURM_STEP_ID").empty() && !environment("PMI_FD").empty()))
    return refuse_if_unjoined(kCure);
#else
  if ((environment("PMI_SIZE") + environment("PMIX_RANK")).empty()) return refuse_if_unjoined(kCure);
#endif
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  world.started = true;
  MPI_Comm_rank(MPI_COMM_WORLD, &world.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &world.count);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_rank(machine, &world.local_rank);
  MPI_Comm_size(machine, &world.local_count);
  world.cores = count_own_cores(machine);
  MPI_Comm_free(&machine);
  if (world.count == 1) refuse_if_unjoined(kCure);
}

void finish() {
  if (world.started) MPI_Finalize();
  world = {};
}

void abort(int status) {
  if (world.started) MPI_Abort(MPI_COMM_WORLD, status);
  std::_Exit(status);
}

namespace {

constexpr std::size_t kPiece = std::size_t{1} << 30;  // MPI counts in ints.

void broadcast_from(int root, std::string& bytes) {
  std::uint64_t size = bytes.size();
  MPI_Bcast(&size, 1, MPI_UINT64_T, root, MPI_COMM_WORLD);
  bytes.resize(size);
  for (std::size_t at = 0; at < size; at += kPiece)
    MPI_Bcast(&bytes[at], static_cast<int>(std::min(kPiece, size - at)), MPI_BYTE, root, MPI_COMM_WORLD);
}

}  // namespace

void broadcast(std::string& bytes) {
  if (count() > 1) broadcast_from(0, bytes);
}

std::vector<std::string> gather(std::string_view bytes, bool everywhere) {
  if (count() == 1) return {std::string(bytes)};
  std::vector<std::uint64_t> sizes(count());
  const std::uint64_t own = bytes.size();
  MPI_Allgather(&own, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
  const std::uint64_t longest = *std::max_element(sizes.begin(), sizes.end());
  const std::uint64_t piece = kPiece / count();
  std::vector<std::string> parts(everywhere || leads() ? count() : 0);
  for (std::uint64_t at = 0; at < longest; at += piece) {
    std::vector<int> counts;
    std::vector<int> offsets = {0};
    for (const std::uint64_t size : sizes) {
      counts.push_back(static_cast<int>(std::min(piece, size - std::min(size, at))));
      offsets.push_back(offsets.back() + counts.back());
    }
    std::string all(parts.empty() ? 0 : offsets.back(), 0);
    const char* from = bytes.data() + std::min(own, at);
    if (everywhere) {
      MPI_Allgatherv(from, counts[rank()], MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE,
                     MPI_COMM_WORLD);
    } else {
      MPI_Gatherv(from, counts[rank()], MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE, 0,
                  MPI_COMM_WORLD);
    }
    for (std::size_t i = 0; i < parts.size(); ++i) parts[i].append(all, offsets[i], counts[i]);
  }
  return parts;
}

void combine(std::vector<double>& values, const Join& join) {
  for (int span = 1; span < count(); span *= 2) {
    if (rank() % (2 * span) != 0) {
      MPI_Send(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, rank() - span, 0, MPI_COMM_WORLD);
      return;
    }
    if (rank() + span >= count()) continue;
    MPI_Status status;
    int size = 0;
    MPI_Probe(rank() + span, 0, MPI_COMM_WORLD, &status);
    MPI_Get_count(&status, MPI_DOUBLE, &size);
    std::vector<double> right(size);
    MPI_Recv(right.data(), size, MPI_DOUBLE, rank() + span, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    values = join(std::move(values), std::move(right), rank(), rank() + span, std::min(rank() + 2 * span, count()));
  }
}

void add(std::vector<double>& values) {
  if (count() == 1 || values.empty()) return;
  MPI_Reduce(leads() ? MPI_IN_PLACE : values.data(), leads() ? values.data() : nullptr, static_cast<int>(values.size()),
             MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
}

void take_largest(std::vector<double>& values) {
  if (count() > 1)
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
}

#else

void start() {
  if (!is_meant_alone()) refuse_if_unjoined("This lockstep was built without MPI: build it with Open MPI.");
}
void finish() {}
void abort(int status) { std::_Exit(status); }
void broadcast(std::string& /*bytes*/) {}
std::vector<std::string> gather(std::string_view bytes, bool /*everywhere*/) { return {std::string(bytes)}; }
void combine(std::vector<double>& /*values*/, const Join& /*join*/) {}
void add(std::vector<double>& /*values*/) {}
void take_largest(std::vector<double>& /*values*/) {}

#endif

}  // namespace lockstep::ranks
