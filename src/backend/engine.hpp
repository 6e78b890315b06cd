// The one interface between a run and the hardware. It does not grow with samplers or models.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "backend/triage.hpp"
#include "compile/kernel.hpp"

namespace lockstep {

/// The chains that one engine runs, as part of an ensemble. `first` is a multiple of `kBlock`.
struct Shard {
  u64 seed = 0;
  u32 first = 0;
  u32 count = 0;

  u64 stride() const { return blocks_of(count) * kBlock; }
  /// How many of the ensemble's first `chains` are here.
  u32 share_of(u64 chains) const {
    return chains <= first ? 0 : static_cast<u32>(std::min<u64>(chains - first, count));
  }
  u32 share_of(const Triage& triage) const { return triage.is_for_all() ? count : share_of(triage.surveyed); }
};

/// A launch of measured steps, and what to bring back from it. Steps are counted from the launch's first.
struct Request {
  u64 step = 0;
  u32 steps = 0;
  std::vector<double> shift;  ///< Subtracted from each measured channel before it is summed.
  std::vector<u32> frames;    ///< Steps at which to sum over the ensemble.
  std::vector<Tap> taps;      ///< Single values, in order of step.
  u32 leaders = 0;            ///< So many first chains return every value.
  u32 first_mark = 0;         ///< After this step and every `kMarkSteps` more, the first `markers` return their sums.
  u32 markers = 0;

  u32 marks() const { return first_mark < steps ? (steps - 1 - first_mark) / kMarkSteps + 1 : 0; }
};

/// An engine fills in its own chains, and leaves zeros for those of others.
struct Harvest {
  std::vector<double> frames;   ///< [block][frame][measured channel][count, sum, squares], of finite values
  std::vector<double> totals;   ///< The frames of all blocks together, which the ensemble fills in
  std::vector<double> census;   ///< [frame][category]
  std::vector<double> taps;     ///< [tap][measured channel]
  std::vector<double> leaders;  ///< [step][channel][leader]
  std::vector<double> marks;    ///< [mark][series][marker]

  void reset(const Kernel& kernel, const Request& request, u64 blocks);
};

enum class Array { kState, kCounters, kMoments, kNotes };
inline constexpr std::array kArrays = {Array::kState, Array::kCounters, Array::kMoments, Array::kNotes};

class Engine {
 public:
  virtual ~Engine() = default;

  virtual void set_tuning(const std::vector<double>& tuning) = 0;
  /// A launch in one of the modes that write no trace.
  virtual void launch(Mode mode, u64 step, u32 steps) = 0;
  /// The channels of the first chain, as it stands.
  virtual std::vector<double> observe_first(u64 step) = 0;
  /// One step in `Mode::kTune`. Returns [block][pair]: sums of products of survey rows, over the first `chains`.
  virtual std::vector<double> survey(u64 step, u32 chains, const std::vector<RowPair>& pairs) = 0;
  /// Returns [block][result], for the blocks that the errand is for. `TriageRound` says what is `given`.
  virtual std::vector<double> triage(const Triage& triage, const std::vector<double>& given) = 0;
  /// Also adds each step to the moments.
  virtual void measure(const Request& request, Harvest& harvest) = 0;

  /// Copies rows to or from host memory that is laid out [row][chain], without padding.
  virtual void read(Array array, u32 first_row, u32 rows, void* to) = 0;
  virtual void write(Array array, u32 first_row, u32 rows, const void* from) = 0;

  /// Seconds that the device itself has spent in kernels, where it can tell; otherwise NaN.
  virtual double device_seconds() const;
};

u32 rows_of(const Kernel& kernel, Array array);
std::size_t element_bytes(const Kernel& kernel, Array array);
/// Bytes that an engine needs for so many chains.
double engine_bytes(const Kernel& kernel, u64 chains);

}  // namespace lockstep
