// The statistics that a chain keeps of its own steps, as `Recording` asks for them.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// `Program` counts its `kChannels`, of which the first `kMeasured` get statistics, or has 0 for both if only the
/// launch knows. If it has `kCategories`, channel 0 is a state, and visits to each are summed after the channels.
template <class Program>
class Accumulators {
  static constexpr bool kFew = kTeam == 1 && Program::kChannels > 0 && Program::kChannels <= 4;
  /// Beyond a few channels the sums would take the registers that the chain needs.
  static constexpr bool kInRegisters = kFew && kWidth == 1;
  /// A CPU has no registers to spare. It keeps a batch of values, and then deals with them in tight loops.
  static constexpr int kSpan = kFew && kWidth > 1 ? kBatchSteps : 1;
  /// A team gives each of a few channels to one thread, and hands the values over in shared memory.
  static constexpr bool kInTeam = kTeam > 1 && Program::kChannels > 0 && Program::kChannels <= 6;
  static constexpr int kHeld = kFew ? Program::kChannels : 1;
  static constexpr bool kKept = kInRegisters || kInTeam;  ///< The sums go to memory only when the launch ends.

 public:
  /// Kept by the caller. As a member it would pin the sums in memory, since its lanes are indexed.
  struct Room {
    alignas(64) Scalar cells[kSpan * kHeld * kTile];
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
    if (kKept && arguments.mode == Mode::kMeasure) each_measured([&](int k) LOCKSTEP_LAMBDA { fetch(k); });
  }

  /// How many steps, from the launch's step `first`, are to be given together.
  LOCKSTEP_FN u32 span(u32 first) const {
    if constexpr (kSpan == 1) return 1;
    const u32 in_batch = (wanted_.first_batch_end - first) % kBatchSteps + 1;
    return in_batch < arguments_.steps - first ? in_batch : arguments_.steps - first;
  }
  /// Where the chain writes the channels of one of those.
  LOCKSTEP_FN Rows waiting(u32 index) const { return kSpan > 1 ? values_.from(index * kHeld) : values_; }

  LOCKSTEP_FN void add(u32 first, u32 count) {
    const u32 step = first + count - 1;
    const bool ends_batch = step % kBatchSteps == wanted_.first_batch_end;
    team_sync();
    for (u32 k = 0; column_ < wanted_.traced && k < count; ++k) {
      const Rows trace = Rows(wanted_.trace, column_).from(u64{first + k} * channels());
      each_of(channels(), [&](int channel) LOCKSTEP_LAMBDA { trace.put_own(channel, waiting(k)[channel]); });
    }
    for (; next_recorded_ <= step; next_recorded_ += wanted_.spacing, term_row_ += measured())
      record(waiting(next_recorded_ - first));
    if (arguments_.mode == Mode::kMeasure) {
      add_to_moments(count);
      if (ends_batch && column_ < wanted_.batched) keep_batch(step / kBatchSteps);
      offer_to_sample(first, count);
    }
    team_sync();
  }

  LOCKSTEP_FN void finish() {
    if (kKept && arguments_.mode == Mode::kMeasure) each_measured([&](int k) LOCKSTEP_LAMBDA { put(k); });
  }

 private:
  LOCKSTEP_FN Rows place_values(Room& room) const {
#if LOCKSTEP_TEAM > 1
    if constexpr (kInTeam) return Rows(team_memory<Scalar, Program::kChannels * kTile, Room>());
#endif
    return kFew ? Rows(room.cells) : Rows(arguments_.values, scratch_);
  }
  LOCKSTEP_FN static int held(int channel) { return kInRegisters ? channel : 0; }
  LOCKSTEP_FN int channels() const { return Program::kChannels > 0 ? Program::kChannels : wanted_.channels; }
  LOCKSTEP_FN int measured() const { return Program::kChannels > 0 ? Program::kMeasured : wanted_.measured; }

  template <class Body>
  LOCKSTEP_FN static void each_of(int count, Body body) {
    if constexpr (kFew) {
      LOCKSTEP_UNROLL
      for (int k = 0; k < kHeld; ++k)
        if (k < count) body(k);
    } else {
      LOCKSTEP_LONG_LOOP
      for (int k = team_rank(); k < count; k += kTeam) body(k);
    }
  }
  template <class Body>
  LOCKSTEP_FN void each_measured(Body body) const {
    each_of(measured(), body);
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

  LOCKSTEP_FN void record(const Rows& values) {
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
      if constexpr (!kKept) fetch(k);
      Doubles sum = sums_[held(k)];
      Doubles squares = squares_[held(k)];
      for (u32 index = 0; index < count; ++index) {
        const Doubles value = to_doubles(waiting(index)[k]) - wanted_.shift[k];
        sum = sum + value;
        squares = squared_plus(value, squares);
      }
      sums_[held(k)] = sum;
      squares_[held(k)] = squares;
      if constexpr (!kKept) put(k);
    });
    for (u32 index = 0; Program::kCategories > 0 && index < count; ++index)
      for (int lane = 0; lane < kWidth; ++lane)
        cell(wanted_.sums_row + measured() + static_cast<int>(waiting(index).lane(0, lane)))[lane] += 1;
  }

  LOCKSTEP_FN void keep_batch(u64 batch) {
    const int series = measured() + Program::kCategories;
    double* kept = column_of<double>(wanted_.batches, column_) + batch * series * kTile;
    if constexpr (kKept) each_measured([&](int k) LOCKSTEP_LAMBDA { store_doubles(kept + k * kTile, sums_[held(k)]); });
    LOCKSTEP_LONG_LOOP
    for (u64 k = (kKept ? measured() : 0) + team_rank(); k < static_cast<u64>(series); k += kTeam)
      store_doubles(kept + k * kTile, load_doubles(cell(wanted_.sums_row + k)));
  }

  LOCKSTEP_FN void offer(u32 first, u32 index, int lane) const {
    const u64 chain = u64{arguments_.first_chain} + column_ + lane;
    if (hash_ + (index * wanted_.ensemble + lane) * kGolden > wanted_.sample_limit || chain >= wanted_.ensemble) return;
    const u64 draw = wanted_.first_draw + (first + index) * wanted_.ensemble + chain;
    const u64 slot = wanted_.slots == nullptr ? draw : wanted_.slots[draw >> wanted_.slot_bits];
    Scalar* item = static_cast<Scalar*>(wanted_.sample) + slot * measured();
    each_measured([&](int k) LOCKSTEP_LAMBDA { item[k] = waiting(index).lane(k, lane); });
  }

  LOCKSTEP_FN void offer_to_sample(u32 first, u32 count) {
    const u64 stride = wanted_.ensemble * kGolden;
#if LOCKSTEP_CUDA
    offer(first, 0, 0);
#else
    // The top halves of the hashes find the candidates, with no branch to mispredict. They fall short by the carries,
    // of which there is at most one in each addition.
    const u64 limit = (wanted_.sample_limit >> 32) + count;
    Word tops = multiply_high(consecutive(0), static_cast<u32>(kGolden)) + consecutive(0) * u32{kGolden >> 32} +
                (static_cast<u32>(hash_ >> 32) + count);
    unsigned short lanes[kSpan < 4 ? 4 : kSpan] = {};
    for (u32 index = 0; index < count; ++index, tops += static_cast<u32>(stride >> 32))
      lanes[index] = bits_of((tops & 0xffffffffU) <= (limit >> 32 != 0 ? ~0U : static_cast<u32>(limit)));
    for (u32 index = 0; index < count; index += 4) {
      u64 four;
      __builtin_memcpy(&four, lanes + index, sizeof four);
      for (; four != 0; four &= four - 1) offer(first, index + __builtin_ctzll(four) / 16, __builtin_ctzll(four) % 16);
    }
#endif
    hash_ += count * stride;
  }

  const Arguments& arguments_;
  const Recording& wanted_;
  u32 column_;
  u32 scratch_;
  Rows values_;
  u32 next_recorded_;
  u32 term_row_ = 0;
  u64 hash_;
  Doubles sums_[kHeld];
  Doubles squares_[kHeld];
};

}  // namespace lockstep
