// What a chain can see of a launch.
#pragma once

#include "kernels/random/stream.hpp"

namespace lockstep {

/// One chain's column of a [row][chain] array.
class Rows {
 public:
  LOCKSTEP_FN Rows(Scalar* column, u64 stride) : column_(column), stride_(stride) {}

  LOCKSTEP_FN Real operator[](int row) const { return load(column_ + row * stride_); }
  LOCKSTEP_FN Rows from(u64 row) const { return {column_ + row * stride_, stride_}; }

  /// For a value that the whole team holds.
  LOCKSTEP_FN void put(int row, Real value) const {
    if (team_rank() == 0) put_own(row, value);
  }
  LOCKSTEP_FN void put_own(int row, Real value) const { store(column_ + row * stride_, value); }
  template <int N>
  LOCKSTEP_FN void put(int row, const Vector<N>& values) const {
    for_each<N>([&](Index i) LOCKSTEP_LAMBDA { put_own(row + i.id, values[i]); });
  }

 private:
  Scalar* column_;
  u64 stride_;
};

/// Moves a chain's state between memory and registers, a row at a time. Integers are stored as their bits.
template <bool Saving>
class Transfer {
 public:
  LOCKSTEP_FN explicit Transfer(const Rows& rows) : rows_(rows) {}

  LOCKSTEP_FN void operator()(Real& value) {
    if constexpr (Saving) {
      rows_.put(row_, value);
    } else {
      value = rows_[row_];
    }
    ++row_;
  }
  LOCKSTEP_FN void operator()(Int& value) {
    Real bits = bit_cast<Real>(value);
    (*this)(bits);
    value = bit_cast<Int>(bits);
  }
  template <int N>
  LOCKSTEP_FN void operator()(Vector<N>& values) {
    if constexpr (Saving) {
      rows_.put(row_, values);
    } else {
      for_each<N>([&](Index i) LOCKSTEP_LAMBDA { values[i] = rows_[row_ + i.id]; });
    }
    row_ += N;
  }

  LOCKSTEP_FN const Rows& rows() const { return rows_; }

 private:
  Rows rows_;
  int row_ = 0;
};

/// Read-only numbers that all chains share.
struct Data {
  const Scalar* reals;
  const int* ints;

  LOCKSTEP_FN Data skip(int skipped_reals, int skipped_ints) const {
    return {reals + skipped_reals, ints + skipped_ints};
  }
};

struct Context {
  Data data;
  const Scalar* tuning;
  u8* workspace;
  u64 column;
};

/// What happened during one launch, for each chain.
struct Tally {
  Int counts[kCounters] = {};

  LOCKSTEP_FN void count(Counter counter, Mask where, Int amount = 1) {
    counts[counter] = choose(where, Int(counts[counter] + amount), counts[counter]);
  }
};

}  // namespace lockstep
