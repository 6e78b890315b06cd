// The sums from which the mean squared displacement of one variable is found.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// `Fields` says that the variable is the `kSize` channels from `kFirst`, and that there are `kLags` lags. The state
/// has a ring of `kSlots` of its values, `history`, which reaches back as far as the longest lag. For each lag, the
/// sums have the squared displacement `from_start`, and the total over `all_windows` of that length. `Tables` has the
/// `lags`, in steps.
template <class Fields, class Tables>
LOCKSTEP_FN void add_displacements(const Context& context, const Stream& stream, const Rows& values) {
  team_sync();
  if (team_rank() != 0) return;
  const Arguments& arguments = *context.arguments;
  const Rows history = Rows(arguments.state, static_cast<u32>(context.column)).from(Fields::history().row);
  const auto slot = static_cast<int>(stream.step % Fields::kSlots);
  for (int k = 0; k < Fields::kSize; ++k) history.put_own(slot * Fields::kSize + k, values[Fields::kFirst + k]);
  if (arguments.mode != Mode::kMeasure) return;

  const u64 measured = arguments.recording.steps_before + (stream.step - arguments.step);
  LOCKSTEP_ROLLED
  for (int place = 0; place < Fields::kLags; ++place) {
    const int lag = Tables::lags(context.data)[place];
    if (measured < static_cast<u64>(lag)) return;  // The lags ascend.
    const int earlier = slot >= lag ? slot - lag : slot - lag + Fields::kSlots;
    Doubles squared = 0;
    for (int k = 0; k < Fields::kSize; ++k)
      squared = squared_plus(to_doubles(values[Fields::kFirst + k] - history[earlier * Fields::kSize + k]), squared);
    add_to(sum_cell(context, Fields::all_windows().row + place), squared);
    if (measured == static_cast<u64>(lag)) store_doubles(sum_cell(context, Fields::from_start().row + place), squared);
  }
}

}  // namespace lockstep
