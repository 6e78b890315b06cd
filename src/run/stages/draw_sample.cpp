#include "run/stages/draw_sample.hpp"

#include <algorithm>
#include <bit>

#include "backend/mpi/ranks.hpp"
#include "base/bytes.hpp"
#include "base/pages.hpp"

namespace lockstep {

DrawSample::DrawSample(Ensemble& ensemble, u64 steps, u32 wanted)
    : ensemble_(ensemble), wanted_(wanted), chosen_(draws_in(steps), wanted) {
  allocate(steps);
}

void DrawSample::allocate(u64 steps) {
  const Kernel& kernel = ensemble_.kernel();
  const std::vector<u64>& draws = chosen_.indices();
  values_ = {};
  values_ = ensemble_.allocate_shared(cell_of(kernel.precision), static_cast<u32>(draws.size() * kernel.measured));
  if (draws.size() == draws_in(steps)) return;

  // No two sampled draws share their high bits, so those index a table that is at most a few times the sample's length.
  u64 least_gap = ~0ULL;
  for (std::size_t k = 1; k < draws.size(); ++k) least_gap = std::min(least_gap, draws[k] - draws[k - 1]);
  slot_bits_ = std::bit_width(least_gap) - 1;
  std::vector<u32> slots((draws.back() >> slot_bits_) + 1);
  for (u32 k = 0; k < draws.size(); ++k) slots[draws[k] >> slot_bits_] = k;
  ensemble_.share(slots_, CellType::kU32, bytes_in(slots));
}

void DrawSample::describe_in(Recording& recording) const {
  recording.sample_limit = chosen_.limit();
  recording.slots = slots_.get<u32>();
  recording.slot_bits = slot_bits_;
  recording.sample = values_.grid.cells;
}

void DrawSample::queue_read(u64 done, std::vector<double>& values) {
  const auto count = static_cast<u32>(chosen_.kept_among(draws_in(done)) * ensemble_.kernel().measured);
  values.clear();
  if (ranks::leads()) values.reserve(count);
  prefer_huge_pages(values.data(), values.capacity() * sizeof(double));
  const auto append = [&values](const std::vector<double>& more) {
    values.insert(values.end(), more.begin(), more.end());
  };
  // In pieces, so that the host never holds a second copy.
  const auto piece = static_cast<u32>(std::min<u64>(ensemble_.capacity().buffer_bytes / sizeof(double), count));
  for (u32 first = 0; first < count; first += piece) {
    ensemble_.read_merged({values_.grid, first, std::min(piece, count - first), 1}, append);
    ensemble_.catch_up();
  }
}

std::vector<double> DrawSample::read(u64 done) {
  std::vector<double> values;
  queue_read(done, values);
  ensemble_.wait();
  return values;
}

/// Ranks' samples are merged by adding them, so only the leader's gets the values.
void DrawSample::write(const std::vector<double>& values) {
  if (ranks::leads()) ensemble_.share(values_, values_.grid.cell, pack_reals(values, ensemble_.kernel().precision));
}

void DrawSample::lengthen(u64 done, u64 steps) {
  std::vector<double> values = read(done);
  const EvenSample earlier = std::exchange(chosen_, EvenSample(draws_in(steps), wanted_));
  chosen_.thin_out(earlier.indices(), ensemble_.kernel().measured, values);
  allocate(steps);
  write(values);
}

void DrawSample::serialize(Archive& archive, u64 done) {
  std::vector<double> values;
  if (archive.saving()) values = read(done);
  if (archive.saving() && !ranks::leads()) return;
  chosen_.serialize(archive, "record.sample", draws_in(done), ensemble_.kernel().measured, values);
  if (!archive.saving()) write(values);
}

}  // namespace lockstep
