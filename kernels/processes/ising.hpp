// Sweeps of the Ising lattice by Metropolis or heat bath (physics chapter, sections 7.1 and 7.4), with a bit for each
// spin. A word holds 32 sites of one chain and one colour. No two of them are neighbours, so all are updated at once.
#pragma once

#include "kernels/processes/flips.hpp"
#include "kernels/processes/sites.hpp"

namespace lockstep {

/// A spin that is up is 0. src/plan/spin_layout.hpp places the sites, and gives the `Shape`.
///
/// `Tables` has the starts, the `field`, and two tables. `words` has a row for each word, with the bits that are in use
/// and then the pieces of each side. `rules` has the chance of a flip in each class, and Metropolis and heat bath
/// differ only there. A site's class is the number of its neighbours that differ from it, up to `Shape::kMostUnlike`;
/// in a field, the classes of spins that are down come after those. Channels: those of `observe_ising`, and then the
/// correlations up to `Fields::kDistances`.
template <class Shape, class Fields, class Tables>
class Ising {
  static constexpr int kSides = 2 * Shape::kDims;
  static constexpr int kWords = Shape::kWords;
  static constexpr int kColumns = 1 + 2 * kSides * Shape::kPieces;
  static constexpr int kLevels = Shape::kMostUnlike + 1;
  static constexpr int kClasses = Shape::kField ? 2 * kLevels : kLevels;
  using Outcomes = typename Flips<kClasses>::Outcomes;

 public:
  LOCKSTEP_FN explicit Ising(const Context& context)
      : starts_(context),
        rows_(Tables::words(context.data)),
        flips_(rule_table<Tables>(context)),
        field_(Tables::field(context.data)),
        spins_(context) {
    if constexpr (kRowKept) {
      LOCKSTEP_UNROLL
      for (int column = 0; column < kColumns; ++column) own_row_[column] = read(team_rank() % kWords, column);
    }
  }

  LOCKSTEP_FN void start(const Stream& stream) {
    fill(stream, starts_.are(LatticeStart::kHot, stream), starts_.are(LatticeStart::kOpposite, stream));
  }
  LOCKSTEP_FN void draw_reference(const Stream& stream) { fill(stream, everywhere(), nowhere()); }

  /// The words are in the order of their colours. A team's threads draw for a word each, whatever its colour, and
  /// then update the colours in turn.
  LOCKSTEP_FN void step(const Stream& stream) {
    LOCKSTEP_ROLLED
    for (int first = 0; first < kWords; first += kTeam) {
      const int index = first + team_rank();
      const Outcomes outcomes = flips_.draw(stream, index, index < kWords ? sites_of(index) : 0);
      if constexpr (kTeam == 1) {
        update(index, outcomes);
      } else {
        const auto update_colour = [&](int begin, int end) {
          if (begin == end || end <= first || begin >= first + kTeam) return;
          if (index >= begin && index < end) update(index, outcomes);
          team_sync();
        };
        update_colour(0, Shape::kSecondColour);
        update_colour(Shape::kSecondColour, Shape::kThirdColour);
        update_colour(Shape::kThirdColour, kWords);
      }
    }
  }

  /// Each bond is counted once, from the site that has it in a positive direction.
  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const {
    Int down = 0;
    Int unlike = 0;
    each_own_word([&](int index) LOCKSTEP_LAMBDA {
      down += count_ones(spins_[index]);
      LOCKSTEP_UNROLL
      for (int side = 0; side < Shape::kDims; ++side) unlike += count_ones(spins_[index] ^ neighbours(index, side));
    });
    if constexpr (kTeam > 1 && Shape::kSites * Shape::kDims < 1 << 15) {
      const Int both = team_sum(unlike << 16 | down);  // Two small sums take the shuffles of one.
      observe_ising<Fields::kSigned>(Shape::kSites, Shape::kDims, field_, both >> 16, both & 0xffff, out);
    } else {
      observe_ising<Fields::kSigned>(Shape::kSites, Shape::kDims, field_, team_sum(unlike), team_sum(down), out);
    }
    if constexpr (Fields::kDistances > 0) observe_correlations(out.from(Fields::kFirstCorrelation));
    team_sync();
  }

  LOCKSTEP_FN void serialize(Transfer<false>& io) {
    each_own_word([&](int index) LOCKSTEP_LAMBDA { spins_[index] = as_word(io.rows(Fields::spins()).integer(index)); });
    team_sync();
  }
  LOCKSTEP_FN void serialize(Transfer<true>& io) {
    each_own_word([&](int index)
                      LOCKSTEP_LAMBDA { io.rows(Fields::spins()).put_own_integer(index, as_int(spins_[index])); });
  }

 private:
  /// A thread that always has the same word keeps its row in registers, if that takes under a quarter of them.
  static constexpr bool kRowKept = kTeam > 1 && kWords <= kTeam&& kColumns < kRegisters / 4;

  template <class Body>
  LOCKSTEP_FN static void each_own_word(Body body) {
    LOCKSTEP_ROLLED
    for (int first = 0; first < kWords; first += kTeam)
      if (kWords % kTeam == 0 || first + team_rank() < kWords) body(first + team_rank());
  }

  LOCKSTEP_FN u32 read(int index, int column) const {
    return static_cast<u32>(rows_[by_columns<kWords, kColumns>(index * kColumns + column, index)]);
  }
  LOCKSTEP_FN u32 cell(int index, int column) const { return kRowKept ? own_row_[column] : read(index, column); }
  LOCKSTEP_FN u32 sites_of(int index) const { return cell(index, 0); }

  /// The neighbours of a word's sites, on one side, are put together from up to `Shape::kPieces` pieces. A piece is
  /// another word, turned to the left until some of its spins face their neighbours. It takes two cells: that word's
  /// index times 32 plus the turn, and the mask of those neighbours. Unused pieces come last, with an empty mask.
  /// The spins are those of the copy of the lattice that begins at the word `copy`.
  LOCKSTEP_FN Word neighbours(int index, int side, int copy = 0) const {
    Word found = 0;
    LOCKSTEP_UNROLL
    for (int piece = 0; piece < Shape::kPieces; ++piece) {
      const int column = 1 + 2 * (side * Shape::kPieces + piece);
      const u32 source = cell(index, column);
      const u32 mask = cell(index, column + 1);
      if (kTeam == 1 && piece >= 2 && mask == 0) break;  // Nearly every side takes two.
      found = merge_bits(found, rotate(spins_[copy + source / 32], source % 32), mask);
    }
    return found;
  }

  /// A copy of the lattice is shifted along an axis, one site at a time, and compared with the lattice after each. The
  /// channels hold the counts of unlike pairs until every axis is done.
  LOCKSTEP_FN void observe_correlations(const Rows& out) const {
    LOCKSTEP_UNROLL
    for (int axis = 0; axis < Shape::kDims; ++axis) {
      LOCKSTEP_ROLLED
      for (int k = 0, from = 0; k < Fields::kDistances; ++k) {
        const int to = from == kWords ? 2 * kWords : kWords;
        Int unlike = 0;
        team_sync();
        each_own_word([&](int index) LOCKSTEP_LAMBDA {
          spins_[to + index] = neighbours(index, axis, from);
          unlike += count_ones(spins_[to + index] ^ spins_[index]);
        });
        from = to;

        Real count = to_real(team_sum(unlike));
        if (team_rank() != 0) continue;
        if (axis > 0) count += out[k];
        out.put(k, axis + 1 < Shape::kDims ? count : correlation_of(2, Shape::kSites * Shape::kDims, count));
      }
    }
  }

  LOCKSTEP_FN static Word pick(Word where, Word yes, Word no) { return no ^ (where & (no ^ yes)); }

  LOCKSTEP_FN void update(int index, const Outcomes& outcomes) {
    const Word own = spins_[index];
    // Element n has the sites with at least n unlike neighbours, of those seen so far.
    Word at_least[kLevels] = {};
    at_least[0] = ~Word(0);
    LOCKSTEP_UNROLL
    for (int side = 0; side < kSides; ++side) {
      const Word unlike = own ^ neighbours(index, side);
      LOCKSTEP_UNROLL
      for (int n = kLevels - 1; n > 0; --n) at_least[n] = at_least[n] | (at_least[n - 1] & unlike);
    }
    Word flipped = 0;
    LOCKSTEP_UNROLL
    for (int n = 0; n < kLevels; ++n) {
      Word outcome = outcomes.of_class[n];
      if constexpr (Shape::kField) outcome = pick(own, outcomes.of_class[kLevels + n], outcome);
      flipped = pick(at_least[n], outcome, flipped);
    }
    spins_[index] = own ^ flipped;
  }

  LOCKSTEP_FN void fill(const Stream& stream, Mask hot, Mask opposite) {
    const Word cold = choose(opposite, ~Word(0), Word(0));
    each_own_word([&](int index) LOCKSTEP_LAMBDA {
      spins_[index] = choose(hot, stream.words(Purpose::kStart, index).at[0], cold) & sites_of(index);
    });
    team_sync();
  }

  LatticeStarts<Tables> starts_;
  const int* rows_;
  Flips<kClasses> flips_;
  Scalar field_;
  u32 own_row_[kRowKept ? kColumns : 1];
  /// After the spins comes room for two shifted copies, if there are correlations.
  mutable Sheet<Word, (Fields::kDistances > 0 ? 3 : 1) * kWords> spins_;
};

}  // namespace lockstep
