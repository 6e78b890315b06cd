// The statistics that a chain keeps of its own steps, as `Recording` asks for them.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// `Program` counts its `kChannels`, of which the first `kMeasured` get statistics, or has 0 for both if only the
/// launch knows. If it has `kCategories`, channel 0 is a state, and visits to each are summed after the channels.
template <class Program>
class Accumulators {
  /// Beyond a few channels the sums would take the registers that the chain needs.
  static constexpr bool kInRegisters = kTeam == 1 && Program::kChannels > 0 && Program::kChannels <= 4;
  /// A team gives each of a few channels to one thread, and hands the values over in shared memory.
  static constexpr bool kInTeam = kTeam > 1 && Program::kChannels > 0 && Program::kChannels <= 6;
  static constexpr int kHeld = kInRegisters ? Program::kChannels : 1;
  static constexpr bool kKept = kInRegisters || kInTeam;  ///< The sums go to memory only when the launch ends.

 public:
  /// Kept by the caller. As a member it would pin the sums in memory, since its lanes are indexed.
  struct Room {
    Scalar cells[kHeld * kTile];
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

  /// Where the chain writes its channels.
  LOCKSTEP_FN Rows values() const { return values_; }

  /// Takes the values of the launch's step `step`.
  LOCKSTEP_FN void add(u32 step) {
    team_sync();
    if (column_ < wanted_.traced) {
      const Rows trace = Rows(wanted_.trace, column_).from(u64{step} * channels());
      each_of(channels(), [&](int k) LOCKSTEP_LAMBDA { trace.put_own(k, values_[k]); });
    }
    if (step == next_recorded_) {
      record();
      next_recorded_ += wanted_.spacing;
      term_row_ += measured();
    }
    if (arguments_.mode == Mode::kMeasure) {
      add_to_moments();
      if (step % kBatchSteps == wanted_.first_batch_end && column_ < wanted_.batched) keep_batch(step / kBatchSteps);
      offer_to_sample(step);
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
    return kInRegisters ? Rows(room.cells) : Rows(arguments_.values, scratch_);
  }
  LOCKSTEP_FN static int held(int channel) { return kInRegisters ? channel : 0; }
  LOCKSTEP_FN int channels() const { return Program::kChannels > 0 ? Program::kChannels : wanted_.channels; }
  LOCKSTEP_FN int measured() const { return Program::kChannels > 0 ? Program::kMeasured : wanted_.measured; }

  template <class Body>
  LOCKSTEP_FN static void each_of(int count, Body body) {
    if constexpr (kInRegisters) {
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

  LOCKSTEP_FN void record() {
#if LOCKSTEP_CUDA
    if constexpr (warps_sum_terms(kTeam, Program::kCategories)) {
      double* sums =
          static_cast<double*>(arguments_.terms.cells) + 3 * (u64{column_ / kWarp} * wanted_.term_rows + term_row_);
      const u32 lane = column_ % kWarp;
      each_measured([&](int k) {
        const double value =
            u64{arguments_.first_chain} + column_ < wanted_.ensemble ? values_[k] - wanted_.shift[k] : infinity();
        const double count = __popc(__ballot_sync(kWholeWarp, finite_power(value, 0) != 0));
        const double sum = warp_sum(finite_power(value, 1));
        const double squares = warp_sum(finite_power(value, 2));
        if (lane < 3) sums[3 * k + lane] = lane == 0 ? count : (lane == 1 ? sum : squares);
      });
      return;
    }
#endif
    const Rows terms = Rows(arguments_.terms, scratch_).from(term_row_);
    each_measured([&](int k) LOCKSTEP_LAMBDA { terms.put_own(k, values_[k]); });
  }

  LOCKSTEP_FN void add_to_moments() {
    each_measured([&](int k) LOCKSTEP_LAMBDA {
      if constexpr (!kKept) fetch(k);
      const Doubles value = to_doubles(values_[k]) - wanted_.shift[k];
      sums_[held(k)] = sums_[held(k)] + value;
      squares_[held(k)] = squared_plus(value, squares_[held(k)]);
      if constexpr (!kKept) put(k);
    });
    if constexpr (Program::kCategories > 0) {
      for (int lane = 0; lane < kWidth; ++lane)
        cell(wanted_.sums_row + measured() + static_cast<int>(values_.lane(0, lane)))[lane] += 1;
    }
  }

  LOCKSTEP_FN void keep_batch(u64 batch) {
    const int series = measured() + Program::kCategories;
    double* kept = column_of<double>(wanted_.batches, column_) + batch * series * kTile;
    if constexpr (kKept) each_measured([&](int k) LOCKSTEP_LAMBDA { store_doubles(kept + k * kTile, sums_[held(k)]); });
    LOCKSTEP_LONG_LOOP
    for (u64 k = (kKept ? measured() : 0) + team_rank(); k < static_cast<u64>(series); k += kTeam)
      store_doubles(kept + k * kTile, load_doubles(cell(wanted_.sums_row + k)));
  }

  /// Whether any lane's draw may be sampled, by the top halves of the hashes. A carry can add one to them.
  LOCKSTEP_FN bool may_be_sampled() const {
    if constexpr (kWidth == 1) return hash_ <= wanted_.sample_limit;
    const Word offsets = multiply_high(consecutive(0), static_cast<u32>(kGolden)) + consecutive(0) * u32{kGolden >> 32};
    const u32 limit = static_cast<u32>(wanted_.sample_limit >> 32);
    return any(((offsets + 1 + static_cast<u32>(hash_ >> 32)) & 0xffffffffU) <= (limit + 1 == 0 ? limit : limit + 1));
  }

  LOCKSTEP_FN void offer_to_sample(u32 step) {
    if (__builtin_expect(may_be_sampled(), 0)) {
      const u64 chain = arguments_.first_chain + column_;
      LOCKSTEP_ROLLED
      for (int lane = 0; lane < kWidth; ++lane) {
        if (hash_ + lane * kGolden > wanted_.sample_limit || chain + lane >= wanted_.ensemble) continue;
        const u64 draw = wanted_.first_draw + step * wanted_.ensemble + chain + lane;
        const u64 slot = wanted_.slots == nullptr ? draw : wanted_.slots[draw >> wanted_.slot_bits];
        Scalar* item = static_cast<Scalar*>(wanted_.sample) + slot * measured();
        each_measured([&](int k) LOCKSTEP_LAMBDA { item[k] = values_.lane(k, lane); });
      }
    }
    hash_ += wanted_.ensemble * kGolden;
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
