// Sweeps of a periodic lattice of spins. The host numbers the sites colour by colour so that no two neighbours share
// a colour: three colours for odd sizes. A team can then update one colour at once, and gets what one thread would.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// A `Rule` gives a site's `next` spin or its `chance_of_flip`, and the observables. Spins count from 0 and are stored
/// four to a row of state. Integer data: whether the start is hot, the four bounds of the colours, each site's
/// neighbours (those in the positive directions first), and then the rule's own.
template <int Sites, int Dims, class Rule>
class Lattice {
  static constexpr int kNeighbours = 2 * Dims;
  static constexpr int kRows = (Sites + 3) / 4;

 public:
  LOCKSTEP_FN explicit Lattice(const Context& context)
      : hot_(context.data.ints[0] != 0),
        colours_(context.data.ints + 1),
        neighbours_(context.data.ints + 5),
        rule_(context.data.skip(0, 5 + Sites * kNeighbours)) {
#if LOCKSTEP_TEAM > 1
    if constexpr (Sites <= kSharedSites) {
      spins_ = team_memory<Byte, 4 * kRows>();
    } else {
      spins_ = context.workspace + context.column * (4 * kRows);
    }
#endif
  }

  LOCKSTEP_FN void start(const Stream& stream) {
    each_site(stream, Purpose::kStart, 0, Sites, [&](int site, Word word) LOCKSTEP_LAMBDA {
      spins_[site] = narrow(hot_ ? as_int(multiply_high(word, Rule::kStates)) : Int(0));
    });
  }

  LOCKSTEP_FN void step(const Stream& stream) {
    LOCKSTEP_ROLLED
    for (int colour = 0; colour < 3; ++colour) {
      const int begin = colours_[colour];
      const int end = colours_[colour + 1];
      if constexpr (requires { &Rule::chance_of_flip; }) {
        for (int first = begin + 8 * team_rank(); first < end; first += 8 * kTeam)
          if (end - first < 8 || !flip_by_halves(stream, first)) flip_by_words(stream, first, end - first);
        team_sync();
      } else {
        each_site(stream, Purpose::kMove, begin, end, [&](int site, Word word) LOCKSTEP_LAMBDA {
          spins_[site] = rule_.next(spins_[site], around(site).spins, word);
        });
      }
    }
  }

  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const {
    typename Rule::Census census;
    Int unlike = 0;
    for (int first = team_rank() * kRun; first < Sites; first += kTeam * kRun) {
      typename Rule::Run run;
      Byte unlike_in_run = {};
      const long long end = first + kRun < Sites ? first + kRun : Sites;
      LOCKSTEP_UNROLL
      for (long long site = first; site < end; ++site) {
        const Byte spin = spins_[site];
        run.add(spin);
        LOCKSTEP_UNROLL
        for (int k = 0; k < Dims; ++k) unlike_in_run += Rule::differ(spin, spins_[neighbours_[site * kNeighbours + k]]);
      }
      census.add(run);
      unlike += widen(unlike_in_run);
    }
    rule_.observe(Sites, Int(Sites * Dims) - team_sum(unlike), team_sum(unlike), census, out);
    team_sync();
  }

  LOCKSTEP_FN void exchange(Transfer<false>& io) {
    for (int row = team_rank(); row < kRows; row += kTeam) {
      const Int packed = bit_cast<Int>(io.rows()[row]);
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4; ++k) spins_[4 * row + k] = narrow((packed >> (8 * k)) & 0xff);
    }
    team_sync();
  }

  LOCKSTEP_FN void exchange(Transfer<true>& io) {
    for (int row = team_rank(); row < kRows; row += kTeam) {
      Int packed = 0;
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4; ++k) packed = packed | (widen(spins_[4 * row + k]) << (8 * k));
      io.rows().put_own(row, bit_cast<Real>(packed));
    }
  }

 private:
  /// Sites are counted in bytes, in runs short enough that three bonds a site cannot overflow one.
  static constexpr int kRun = kTeam > 1 ? 1 : 64;

  struct Neighbours {
    Byte spins[kNeighbours];
  };

  LOCKSTEP_FN Neighbours around(long long site) const {
    const int* numbers = neighbours_ + site * kNeighbours;
    Neighbours found;
    LOCKSTEP_UNROLL
    for (int k = 0; k < kNeighbours; ++k) found.spins[k] = spins_[numbers[k]];
    return found;
  }

  /// Sixteen of the bits, in the top half of a word.
  LOCKSTEP_FN static Word half(const Words& words, int k) {
    return k % 2 == 0 ? words.at[k / 2] : (words.at[k / 2] << 16) & 0xffffffffU;
  }

  /// Eight sites share a call of Philox, which gives each the top half of its word. The lower halves matter only in a
  /// tie with the chance, once in 65,536 times. Then this does nothing, and returns false.
  LOCKSTEP_FN bool flip_by_halves(const Stream& stream, long long first) {
    const Words tops = stream.words(Purpose::kMove, static_cast<u32>(first));
    Byte* const own = spins_ + first;
    Byte next[8] = {};
    Word nearest = 0xffffffffU;
    LOCKSTEP_UNROLL
    for (int k = 0; k < 8; ++k) {
      const Word chance = rule_.chance_of_flip(own[k], around(first + k).spins);
      nearest = smaller(nearest, half(tops, k) ^ chance);
      next[k] = flip_if_below(own[k], half(tops, k), chance);
    }
    if (any(nearest < 0x10000)) return false;
    LOCKSTEP_UNROLL
    for (int k = 0; k < 8; ++k) own[k] = next[k];
    return true;
  }

  LOCKSTEP_FN void flip_by_words(const Stream& stream, int first, int count) {
    const Words tops = stream.words(Purpose::kMove, first);
    const Words bottoms = stream.words(Purpose::kAccept, first);
    LOCKSTEP_UNROLL
    for (int k = 0; k < 8; ++k) {
      if (k >= count) continue;
      Byte& spin = spins_[first + k];
      const Word word = (half(tops, k) & 0xffff0000U) | (half(bottoms, k) >> 16);
      spin = flip_if_below(spin, word, rule_.chance_of_flip(spin, around(first + k).spins));
    }
  }

  /// Gives each site in [begin, end) a random word of its own.
  template <class Update>
  LOCKSTEP_FN void each_site(const Stream& stream, Purpose purpose, int begin, int end, Update update) {
    for (int first = begin + 4 * team_rank(); first < end; first += 4 * kTeam) {
      const Words words = stream.words(purpose, first);
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4; ++k)
        if (first + k < end) update(first + k, words.at[k]);
    }
    team_sync();
  }

  bool hot_;
  const int* colours_;
  const int* neighbours_;
  Rule rule_;
#if LOCKSTEP_TEAM > 1
  Byte* spins_;
#else
  Byte spins_[4 * kRows];
#endif
};

}  // namespace lockstep
