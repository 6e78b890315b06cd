#include "backend/mpi/ranks.hpp"

#include <algorithm>
#include <cstdlib>

#include "base/error.hpp"
#include "base/system.hpp"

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
} world;

bool launched() {
  return !(environment("OMPI_COMM_WORLD_SIZE") + environment("PMIX_RANK") + environment("PMI_SIZE")).empty();
}

}  // namespace

int rank() { return world.rank; }
int count() { return world.count; }
int local_rank() { return world.local_rank; }
int local_count() { return world.local_count; }

#if LOCKSTEP_MPI

// MPI's default handler ends the job on any error, so no call below returns one.

void start() {
  if (!launched()) return;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  world.started = true;
  MPI_Comm_rank(MPI_COMM_WORLD, &world.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &world.count);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_rank(machine, &world.local_rank);
  MPI_Comm_size(machine, &world.local_count);
  MPI_Comm_free(&machine);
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
  if (launched() && environment("OMPI_COMM_WORLD_SIZE") != "1")
    refuse("this lockstep was built without MPI, so every rank would repeat the same run. Build it with Open MPI.");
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
