#include "backend/engine.hpp"

#include "backend/mpi/ranks.hpp"
#include "lockstep/summary.hpp"

namespace lockstep {

void Harvest::reset(const Kernel& kernel, const Request& request, u64 blocks) {
  frames.resize(blocks * request.frames.size() * kernel.measured * 3);
  census.assign(request.frames.size() * kernel.categories, 0);
  // A rank writes only its own chains' values, and leaves zeros for the rest. A lone rank writes them all.
  if (ranks::count() > 1)
    for (std::vector<double>* values : {&taps, &leaders, &marks}) values->clear();
  taps.resize(request.taps.size() * kernel.measured);
  leaders.resize(u64{request.steps} * kernel.channels * request.leaders);
  marks.resize(u64{request.marks()} * kernel.series() * request.markers);
}

double Engine::device_seconds() const { return kUnknown; }

u32 rows_of(const Kernel& kernel, Array array) {
  if (array == Array::kCounters) return kernel.counted ? kCounters : 0;
  if (array == Array::kNotes) return kernel.survey_rows > 0 ? kNoteRows : 0;
  return array == Array::kState ? kernel.state_rows : kernel.moment_rows();
}

std::size_t element_bytes(const Kernel& kernel, Array array) {
  return array == Array::kState ? bytes_of(kernel.precision) : sizeof(double);
}

double engine_bytes(const Kernel& kernel, u64 chains) {
  u64 each = 0;
  for (const Array array : kArrays) each += rows_of(kernel, array) * element_bytes(kernel, array);
  return static_cast<double>(each) * static_cast<double>(blocks_of(chains) * kBlock);
}

}  // namespace lockstep
