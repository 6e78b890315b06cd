// One series of a record, with the moments that most of its statistics start from.
#pragma once

#include "stats/chains.hpp"

namespace lockstep {

struct Series {
  Series(const Record& of, u32 number, double false_alarm)
      : record(of),
        index(number),
        risk(false_alarm),
        whole(of, number, 0, of.steps),
        pooled(pool_chains(whole)),
        chains(pooled.means.count()),
        steps(whole.steps()),
        shift(of.shift(number)) {}

  Stretch stretch(u64 from, u64 to) const { return {record, index, from, to}; }
  /// Whether it is the indicator of a finite chain's state, and no channel.
  bool is_state() const { return index >= record.measured; }
  bool is_tracked() const { return index < record.tracked; }

  const Record& record;
  u32 index;
  double risk;  ///< The chance of a false alarm that each test on it may take.
  Stretch whole;
  Pooled pooled;
  double chains;  ///< Those that stayed finite.
  double steps;
  double shift;  ///< What was subtracted from its values before they were summed.
};

}  // namespace lockstep
