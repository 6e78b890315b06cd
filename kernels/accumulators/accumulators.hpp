// The statistics that a chain keeps of its own steps, as `Recording` asks for them.
#pragma once

#include "kernels/accumulators/sample.hpp"
#include "kernels/accumulators/whole_values.hpp"

namespace lockstep {

/// A program whose generated quantities can fail. Channel `kFailed` is then 1, and the fragile ones have no value.
template <class Program>
concept MayFail = requires {
  Program::is_fragile(Program::kFailed);
};

/// Takes the channels that a chain reports at each step, and keeps its moments, its trace, its terms of the ensemble's
/// sums and its share of the sample. `run` in kernels/entry/run.hpp has one for each launch.
///
/// `Program` counts its `kChannels`, of which the first `kMeasured` get statistics, or has 0 for both if only the
/// launch knows. If it has `kCategories`, channel 0 is a state, and visits to each are summed after the channels. It
/// says `kWhole` if its channels meet the terms of `WholeRows`.
template <class Program>
class Accumulators {
  /// Beyond a few channels the sums would take the registers that the chain needs.
  static constexpr bool kFew = kTeam == 1 && Program::kChannels > 0 && Program::kChannels <= 4;
  static constexpr bool kInRegisters = kFew && kCuda;
  /// A team gives each of a few channels to one thread, and hands the values over in shared memory.
  static constexpr bool kInTeam = kTeam > 1 && Program::kChannels > 0 && Program::kChannels <= 6;
  /// The sums go to memory only when the launch ends.
  static constexpr bool kSumsKept = kInRegisters || kInTeam;
  static constexpr int kHeldChannels = kFew || kInTeam ? Program::kChannels : 1;
  static constexpr bool kWhole = kFew && !kCuda && Program::kWhole;
  using Cell = typename Either<kWhole, Signed, Scalar>::Type;
  using Values = typename Either<kWhole, WholeRows, Rows>::Type;

  /// Half of a small first-level cache.
  static constexpr int kMostWaitingBytes = 16 << 10;
  static constexpr int kStepBytes = kHeldChannels * kTile * sizeof(Cell);
  static constexpr int kStepsThatFit = kMostWaitingBytes / kStepBytes;
  /// A CPU or a team lets the values of so many steps wait, and then deals with them in tight loops.
  static constexpr u32 kSpan = [] {
    if (!kInTeam && (!kFew || kCuda)) return 1U;
    u32 steps = kBatchSteps;
    while (steps > kStepsThatFit) steps /= 2;
    return steps;
  }();

  /// Up to so many states, comparing a register with each is quicker than counting lane by lane.
  static constexpr int kMostComparedStates = 16;

 public:
  /// Kept by the caller. As a member it would pin the sums in memory, since its lanes are indexed.
  struct Room {
    alignas(64) Cell cells[kFew ? kSpan * kHeldChannels * kTile : 1];
  };

  /// `scratch` is this chain's column of the terms and the values.
  LOCKSTEP_FN Accumulators(const Arguments& arguments, u32 column, u32 scratch, Room& room)
      : arguments_(arguments),
        wanted_(arguments.recording),
        column_(column),
        scratch_(scratch),
        values_(place_values(room)),
        next_recorded_(wanted_.first_recorded),
        hash_((wanted_.first_draw + arguments.first_chain + column) * kGolden) {
    if (kSumsKept && arguments.mode == Mode::kMeasure) each_measured([&](int k) LOCKSTEP_LAMBDA { fetch(k); });
  }

  /// How many steps, from the launch's step `first`, are to be given together. They never cross the end of a batch.
  LOCKSTEP_FN u32 span(u32 first) const {
    if constexpr (kSpan == 1) return 1;
    const u32 in_span = (wanted_.first_batch_end - first) % kSpan + 1;
    const u32 in_launch = arguments_.steps - first;
    return in_span < in_launch ? in_span : in_launch;
  }
  /// Where the chain writes the channels of one of those.
  LOCKSTEP_FN Values waiting(u32 index) const { return kSpan > 1 ? values_.from(index * kHeldChannels) : values_; }

  LOCKSTEP_FN void add(u32 first, u32 count) {
    const u32 last = first + count - 1;
    team_sync();
    if (column_ < wanted_.traced) trace(first, count);
    for (; next_recorded_ <= last; next_recorded_ += wanted_.spacing, term_row_ += measured())
      record(waiting(next_recorded_ - first));
    if (arguments_.mode == Mode::kMeasure) {
      add_to_moments(count);
      if constexpr (Program::kCategories > 0) count_visits(count);
      const bool ends_batch = last % kBatchSteps == wanted_.first_batch_end;
      if (ends_batch && column_ < wanted_.batched) keep_batch(last / kBatchSteps);
      offer_to_sample(first, count);
    }
    team_sync();
  }

  LOCKSTEP_FN void finish() {
    if (kSumsKept && arguments_.mode == Mode::kMeasure) each_measured([&](int k) LOCKSTEP_LAMBDA { put(k); });
  }

 private:
  LOCKSTEP_FN Values place_values(Room& room) const {
#if LOCKSTEP_TEAM > 1
    if constexpr (kInTeam) return Rows(team_memory<Scalar, kSpan * kHeldChannels * kTile, Room>());
#endif
    if constexpr (kFew)
      return Values(room.cells);
    else
      return Rows(arguments_.values, scratch_);
  }
  LOCKSTEP_FN static int held(int channel) { return kInRegisters ? channel : 0; }
  LOCKSTEP_FN int channels() const { return Program::kChannels > 0 ? Program::kChannels : wanted_.channels; }
  LOCKSTEP_FN int measured() const { return Program::kChannels > 0 ? Program::kMeasured : wanted_.measured; }

  /// Calls `body` on the numbers below `count`, which a team shares out.
  template <class Body>
  LOCKSTEP_FN static void share_out(int count, Body body) {
    if constexpr (kInRegisters) {
      LOCKSTEP_UNROLL
      for (int k = 0; k < kHeldChannels; ++k)
        if (k < count) body(k);
    } else {
      LOCKSTEP_LONG_LOOP
      for (int k = team_rank(); k < count; k += kTeam) body(k);
    }
  }
  template <class Body>
  LOCKSTEP_FN void each_measured(Body body) const {
    share_out(measured(), body);
  }

  LOCKSTEP_FN double* cell(u64 row) const { return column_of<double>(arguments_.sums, column_) + row * kTile; }
  LOCKSTEP_FN void fetch(int channel) {
    sums_[held(channel)] = load_doubles(cell(wanted_.sums_row + channel));
    squares_[held(channel)] = load_doubles(cell(wanted_.squares_row + channel));
  }
  LOCKSTEP_FN void put(int channel) const {
    store_doubles(cell(wanted_.sums_row + channel), sums_[held(channel)]);
    store_doubles(cell(wanted_.squares_row + channel), squares_[held(channel)]);
  }

  /// The trace, like the waiting values, is [step][channel].
  LOCKSTEP_FN void trace(u32 first, u32 count) const {
    const Rows trace = Rows(wanted_.trace, column_).from(u64{first} * channels());
    share_out(static_cast<int>(count) * channels(), [&](int row) LOCKSTEP_LAMBDA { trace.put_own(row, values_[row]); });
  }

  /// Makes one step's values terms of the sums over the ensemble.
  LOCKSTEP_FN void record(const Values& values) {
#if LOCKSTEP_CUDA
    if constexpr (warps_sum_terms(kTeam, Program::kCategories)) {
      double* sums =
          static_cast<double*>(arguments_.terms.cells) + 3 * (u64{column_ / kWarp} * wanted_.term_rows + term_row_);
      const u32 lane = column_ % kWarp;
      each_measured([&](int k) {
        const double value =
            u64{arguments_.first_chain} + column_ < wanted_.ensemble ? values[k] - wanted_.shift[k] : infinity();
        const double count = __popc(__ballot_sync(kWholeWarp, finite_power(value, 0) != 0));
        const double sum = warp_sum(finite_power(value, 1));
        const double squares = warp_sum(finite_power(value, 2));
        if (lane < 3) sums[3 * k + lane] = lane == 0 ? count : (lane == 1 ? sum : squares);
      });
      return;
    }
#endif
    const Rows terms = Rows(arguments_.terms, scratch_).from(term_row_);
    each_measured([&](int k) LOCKSTEP_LAMBDA { terms.put_own(k, values[k]); });
  }

  LOCKSTEP_FN void add_to_moments(u32 count) {
    each_measured([&](int k) LOCKSTEP_LAMBDA {
      if constexpr (!kSumsKept) fetch(k);
      const double shift = wanted_.shift[k];
      Doubles sum = sums_[held(k)];
      Doubles squares = squares_[held(k)];
      bool added = false;
      if constexpr (kWhole) added = add_exactly(values_.from(k), kHeldChannels, count, shift, sum, squares);
      for (u32 index = 0; index < count && !added; ++index) {
        Doubles value = to_doubles(waiting(index)[k]) - shift;
        if constexpr (MayFail<Program>) {
          if (Program::is_fragile(k)) value = choose(waiting(index)[Program::kFailed] != 0, Doubles(0), value);
        }
        sum += value;
        squares = squared_plus(value, squares);
      }
      sums_[held(k)] = sum;
      squares_[held(k)] = squares;
      if constexpr (!kSumsKept) put(k);
    });
  }

  LOCKSTEP_FN Mask is_in_state(u32 index, int state) const {
    if constexpr (kWhole)
      return waiting(index).whole(0) == state;
    else
      return waiting(index)[0] == state;
  }

  LOCKSTEP_FN void count_visits(u32 count) const {
    double* visits = cell(wanted_.sums_row + measured());
    if constexpr (kSpan > 1 && Program::kCategories <= kMostComparedStates) {
      for (int state = 0; state < Program::kCategories; ++state) {
        Int found = 0;
        for (u32 index = 0; index < count; ++index) found -= minus_one_where(is_in_state(index, state));
        add_to(visits + state * kTile, to_doubles(found));
      }
    } else {
      for (u32 index = 0; index < count; ++index)
        for (int lane = 0; lane < kWidth; ++lane)
          visits[static_cast<int>(waiting(index).lane(0, lane)) * kTile + lane] += 1;
    }
  }

  /// Keeps the sums as they stand at the end of a batch, for the correlator of long lags.
  LOCKSTEP_FN void keep_batch(u64 batch) {
    const int series = measured() + Program::kCategories;
    double* kept = column_of<double>(wanted_.batches, column_) + batch * series * kTile;
    if constexpr (kSumsKept)
      each_measured([&](int k) LOCKSTEP_LAMBDA { store_doubles(kept + k * kTile, sums_[held(k)]); });
    LOCKSTEP_LONG_LOOP
    for (u64 k = (kSumsKept ? measured() : 0) + team_rank(); k < static_cast<u64>(series); k += kTeam)
      store_doubles(kept + k * kTile, load_doubles(cell(wanted_.sums_row + k)));
  }

  LOCKSTEP_FN void put_in_sample(u32 first, u32 index, int lane) const {
    const u64 chain = u64{arguments_.first_chain} + column_ + lane;
    if (chain >= wanted_.ensemble) return;
    const u64 draw = wanted_.first_draw + (first + index) * wanted_.ensemble + chain;
    const u64 slot = wanted_.slots == nullptr ? draw : wanted_.slots[draw >> wanted_.slot_bits];
    Scalar* item = static_cast<Scalar*>(wanted_.sample) + slot * measured();
    const auto copy = [&](int k) LOCKSTEP_LAMBDA { item[k] = waiting(index).lane(k, lane); };
    if constexpr (kInTeam) {
      for (int k = 0; k < measured(); ++k) copy(k);
    } else {
      each_measured(copy);
    }
  }

  /// A team whose values wait shares out the steps, and any other team the channels.
  LOCKSTEP_FN void offer_to_sample(u32 first, u32 count) {
    const u64 stride = wanted_.ensemble * kGolden;
    const u64 limit = wanted_.sample_limit;
    for (u32 index = kInTeam ? team_rank() : 0; index < count; index += kInTeam ? kTeam : 1)
      each_sampled_lane(hash_ + index * stride, limit,
                        [&](int lane) LOCKSTEP_LAMBDA { put_in_sample(first, index, lane); });
    hash_ += count * stride;
  }

  const Arguments& arguments_;
  const Recording& wanted_;
  u32 column_;
  u32 scratch_;
  Values values_;
  u32 next_recorded_;
  u32 term_row_ = 0;
  u64 hash_;  ///< Of the first chain's next draw.
  Doubles sums_[kInRegisters ? kHeldChannels : 1];
  Doubles squares_[kInRegisters ? kHeldChannels : 1];
};

}  // namespace lockstep
