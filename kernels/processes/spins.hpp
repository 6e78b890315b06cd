// The rules for a lattice of bytes (physics chapter, sections 7.1 and 7.4).
#pragma once

#include "kernels/processes/lattice.hpp"

namespace lockstep {

/// How many sites hold each spin from 1 up, in a short run of sites and in all.
template <int States>
struct SpinCounts {
  static constexpr int kStates = States;

  LOCKSTEP_FN static Byte differ(Byte a, Byte b) {
    if constexpr (States == 2) return a ^ b;
    return bit_cast<Byte>(a != b) & 1;
  }

  struct Run {
    Byte counts[States - 1] = {};
    LOCKSTEP_FN void add(Byte spin) {
      for (int state = 1; state < States; ++state)
        counts[state - 1] += States == 2 ? spin : Byte(1 - differ(spin, Byte{} + static_cast<u8>(state)));
    }
  };

  struct Census {
    Int counts[States - 1] = {};
    LOCKSTEP_FN void add(const Run& run) {
      for (int state = 1; state < States; ++state) counts[state - 1] += widen(run.counts[state - 1]);
    }
  };
};

/// What cluster updates observe of Ising spins, of which 0 is up.
template <int Dims, bool WithSign>
class IsingSpins : public SpinCounts<2> {
 public:
  LOCKSTEP_FN IsingSpins(const int* /*table*/, Scalar field) : field_(field) {}

  LOCKSTEP_FN void observe(int sites, Int unlike, const Census& census, const Rows& out) const {
    observe_ising<WithSign>(sites, Dims, field_, unlike, team_sum(census.counts[0]), out);
  }

 private:
  Scalar field_;
};

/// The table, for Metropolis: the chance of acceptance, out of 2^32, by the change in like bonds (from -2 Dims) and
/// in the count of spin 0 (from -1). For heat-bath: a spin's weight by its like bonds, for spin 0 and for the others,
/// in a row for each level of the heaviest spin. Channels: those of `observe_ising`, then `first`.
template <int Dims, int States, bool HeatBath>
class Potts : public SpinCounts<States> {
  static constexpr int kBonds = 2 * Dims;
  using Counts = SpinCounts<States>;

 public:
  LOCKSTEP_FN Potts(const int* table, Scalar field) : table_(table), field_(field) {}

  LOCKSTEP_FN Byte next(Byte spin, const Byte* neighbours, Word word) const {
    if constexpr (HeatBath) return narrow(heat_bath(neighbours, word));
    // The whole part of word x (States - 1) / 2^32 proposes another spin, and the fraction decides on it.
    const Int old = widen(spin);
    const Int other = as_int(multiply_high(word, States - 1));
    const Int proposal = choose(other < old, other, Int(other + 1));
    const Int bonds = like(narrow(proposal), neighbours) - like(spin, neighbours);
    const Int key = (bonds + kBonds) * 3 + is_first(proposal) - is_first(old) + 1;
    const Word fraction = word * (States - 1);
    return narrow(choose(fraction < gather(table_, key), proposal, old));
  }

  LOCKSTEP_FN void observe(int sites, Int unlike, const typename Counts::Census& census, const Rows& out) const {
    Real first = sites;
    Real largest = 0;
    for (int state = 1; state < States; ++state) {
      const Real count = to_real(team_sum(census.counts[state - 1]));
      first -= count;
      largest = max(largest, count);
    }
    const Real order = (max(largest, first) * States / sites - 1) / (States - 1);
    out.put(0, -(to_real(sites * Dims - unlike) + field_ * first) / sites);
    out.put(1, order);
    out.put(2, square(order));
    out.put(3, first / sites);
  }

 private:
  static constexpr int kLevels = 2 * (kBonds + 1);

  LOCKSTEP_FN static Int is_first(Int spin) { return choose(spin == 0, Int(1), Int(0)); }

  LOCKSTEP_FN static Int like(Byte spin, const Byte* neighbours) {
    Byte unlike = {};
    LOCKSTEP_UNROLL
    for (int k = 0; k < kBonds; ++k) unlike += Counts::differ(spin, neighbours[k]);
    return kBonds - widen(unlike);
  }

  /// Weights are whole numbers relative to the heaviest spin, so they neither overflow nor depend on the back end.
  /// The table opens with each level's rank by weight, and the rows follow in that order.
  LOCKSTEP_FN Int heat_bath(const Byte* neighbours, Word word) const {
    Int levels[States];
    Int heaviest = 0;
    for (int state = 0; state < States; ++state) {
      levels[state] = like(Byte{} + static_cast<u8>(state), neighbours) + (state == 0 ? 0 : kBonds + 1);
      const Int rank = as_int(ranks_[levels[state]]);
      heaviest = choose(rank > heaviest, rank, heaviest);
    }
    Int total = 0;
    for (int state = 0; state < States; ++state) {
      total += as_int(gather(table_ + 16, heaviest * kLevels + levels[state]));
      levels[state] = total;
    }
    const Real point = to_real(as_int(word >> 1)) * Real(0x1p-31) * to_real(total);
    Int spin = 0;
    for (int state = 0; state + 1 < States; ++state) spin += choose(to_real(levels[state]) < point, Int(1), Int(0));
    return spin;
  }

  const int* table_;
  SmallTable ranks_{table_};
  Scalar field_;
};

}  // namespace lockstep
