// Sweeps of a periodic lattice, with a byte for each spin. The host numbers the sites colour by colour so that no two
// neighbours share a colour: three colours for odd sizes. A team can then update one colour at once, and gets what one
// thread would.
#pragma once

#include "kernels/lanes/bytes.hpp"
#include "kernels/processes/sites.hpp"

namespace lockstep {

/// A `Rule` gives a site's `next` spin, and the observables. Spins count from 0 and are stored four to a row of state.
/// `Tables` has the starts, the `field`, the four bounds of the `colours`, each site's `neighbours`, of which those in
/// the positive directions come first, and the `rules`.
template <int Sites, int Dims, class Rule, class Fields, class Tables, u64 Spare = 0>
class Lattice {
  static constexpr int kNeighbours = 2 * Dims;
  static constexpr int kRows = (Sites + 3) / 4;

 public:
  LOCKSTEP_FN explicit Lattice(const Context& context)
      : starts_(context),
        colours_(Tables::colours(context.data)),
        neighbours_(Tables::neighbours(context.data)),
        rule_(rule_table<Tables>(context), Tables::field(context.data)),
        spins_(context) {}

  LOCKSTEP_FN void start(const Stream& stream) {
    fill(stream, starts_.are(LatticeStart::kHot, stream), starts_.are(LatticeStart::kOpposite, stream));
  }
  LOCKSTEP_FN void draw_reference(const Stream& stream) { fill(stream, everywhere(), nowhere()); }

  LOCKSTEP_FN void step(const Stream& stream) {
    LOCKSTEP_ROLLED
    for (int colour = 0; colour < 3; ++colour) {
      each_site(stream, Purpose::kMove, colours_[colour], colours_[colour + 1],
                [&](int site, Word word)
                    LOCKSTEP_LAMBDA { spins_[site] = rule_.next(spins_[site], around(site).spins, word); });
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
    rule_.observe(Sites, team_sum(unlike), census, out);
    if constexpr (Fields::kDistances > 0) observe_correlations(out.from(Fields::kFirstCorrelation));
    team_sync();
  }

  LOCKSTEP_FN void serialize(Transfer<false>& io) {
    for (int row = team_rank(); row < kRows; row += kTeam) {
      const Int packed = io.rows(Fields::spins()).integer(row);
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4; ++k) spins_[4 * row + k] = narrow((packed >> (8 * k)) & 0xff);
    }
    team_sync();
  }

  LOCKSTEP_FN void serialize(Transfer<true>& io) {
    for (int row = team_rank(); row < kRows; row += kTeam) {
      Int packed = 0;
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4; ++k) packed = packed | (widen(spins_[4 * row + k]) << (8 * k));
      io.rows(Fields::spins()).put_own_integer(row, packed);
    }
  }

 protected:
  using Spins = Sheet<Byte, 4 * kRows, Spare>;

  LOCKSTEP_FN void fill(const Stream& stream, Mask hot, Mask opposite) {
    const Int cold = choose(opposite, Int(1), Int(0));
    each_site(stream, Purpose::kStart, 0, Sites, [&](int site, Word word) LOCKSTEP_LAMBDA {
      spins_[site] = narrow(choose(hot, as_int(multiply_high(word, Rule::kStates)), cold));
    });
  }

  LOCKSTEP_FN void observe_correlations(const Rows& out) const {
    Int unlike[Fields::kDistances];
    for (int k = 0; k < Fields::kDistances; ++k) unlike[k] = 0;
    for (long long site = team_rank(); site < Sites; site += kTeam) {
      LOCKSTEP_ROLLED
      for (int axis = 0; axis < Dims; ++axis) {
        long long other = site;
        for (int k = 0; k < Fields::kDistances; ++k) {
          other = neighbours_[other * kNeighbours + axis];
          unlike[k] += widen(Rule::differ(spins_[site], spins_[other]));
        }
      }
    }
    for (int k = 0; k < Fields::kDistances; ++k)
      out.put(k, correlation_of(Rule::kStates, Sites * Dims, to_real(team_sum(unlike[k]))));
  }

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

  LatticeStarts<Tables> starts_;
  const int* colours_;
  const int* neighbours_;
  Rule rule_;
  Spins spins_;
};

}  // namespace lockstep
