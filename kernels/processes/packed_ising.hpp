// The Ising lattice for sides that are multiples of 8. It takes exactly the path that `Lattice` would, but leaves the
// spins packed as they are in the state, four of one colour to a word, and counts the neighbours of all four at once.
#pragma once

#include "kernels/processes/spins.hpp"

namespace lockstep {

/// The data and channels are those of `Lattice`, whose table of neighbours it has no need of.
template <int Size, int Dims, class Fields>
class PackedIsing {
  static_assert(Size % 8 == 0);
  static constexpr int kSites = Size * Size * (Dims == 3 ? Size : 1);
  static constexpr u32 kLine = Size / 8;      ///< Words of one colour along the first axis.
  static constexpr u32 kColour = kSites / 8;  ///< Words of one colour in all.
  static constexpr int kWords = 2 * kColour;

 public:
  LOCKSTEP_FN explicit PackedIsing(const Context& context)
      : starts_(context.data.ints),
        rule_(context.data.skip(0, kLatticeStartInts + 4 + kSites * 2 * Dims + context.rung * kRuleInts)),
        words_(context) {}

  LOCKSTEP_FN void start(const Stream& stream) {
    fill(stream, starts_as(LatticeStart::kHot, starts_, stream), starts_as(LatticeStart::kOpposite, starts_, stream));
  }
  LOCKSTEP_FN void draw_reference(const Stream& stream) { fill(stream, everywhere(), nowhere()); }

  LOCKSTEP_FN void step(const Stream& stream) {
    LOCKSTEP_ROLLED
    for (u32 colour = 0; colour < 2; ++colour) {
      for (u32 place = 2 * kAbreast * team_rank(); place < kColour; place += 2 * kAbreast * kTeam) {
        Words tops[kAbreast];
        stream.words_abreast(Purpose::kMove, 4 * (colour * kColour + place), {.draws = 8}, tops);
        LOCKSTEP_UNROLL
        for (u32 k = 0; k < kAbreast; ++k) update_eight(stream, tops[k], colour, place + 2 * k);
      }
      team_sync();
    }
  }

  /// Every bond has one end on the first colour.
  LOCKSTEP_FN void observe(const Stream& /*stream*/, const Rows& out) const {
    constexpr u32 kRun = 32;  // Words that a byte can count, at six bonds a site.
    typename Ising<Dims>::Census census;
    Int unlike = 0;
    for (u32 first = team_rank(); first < kColour; first += kTeam * kRun) {
      Word down_in_run = 0;
      Word unlike_in_run = 0;
      for (u32 place = first; place < first + kTeam * kRun && place < kColour; place += kTeam) {
        const Word own = words_[place];
        down_in_run += own + words_[kColour + place];
        each_neighbour(0, place, 0, [&](Word other) LOCKSTEP_LAMBDA { unlike_in_run += own ^ other; });
      }
      census.counts[0] += sum_of_bytes(down_in_run);
      unlike += sum_of_bytes(unlike_in_run);
    }
    unlike = team_count(unlike);
    rule_.observe(kSites, Int(kSites * Dims) - unlike, unlike, census, out);
    team_sync();
  }

  LOCKSTEP_FN void serialize(Transfer<false>& io) {
    for (int row = team_rank(); row < kWords; row += kTeam)
      words_[row] = as_word(bit_cast<Int>(io.rows(Fields::spins())[row]));
    team_sync();
  }

  LOCKSTEP_FN void serialize(Transfer<true>& io) {
    for (int row = team_rank(); row < kWords; row += kTeam)
      io.rows(Fields::spins()).put_own(row, bit_cast<Real>(as_int(words_[row])));
  }

 private:
  LOCKSTEP_FN void fill(const Stream& stream, Mask hot, Mask opposite) {
    const Word cold = choose(opposite, Word(0x01010101), Word(0));
    for (int index = team_rank(); index < kWords; index += kTeam) {
      const Words random = stream.words(Purpose::kStart, 4 * index);
      Word word = 0;
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4; ++k) word = word | ((random.at[k] >> 31) << (8 * k));
      words_[index] = choose(hot, word, cold);
    }
    team_sync();
  }

  LOCKSTEP_FN static Int sum_of_bytes(Word bytes) {
    const Word pairs = (bytes & 0x00ff00ff) + ((bytes >> 8) & 0x00ff00ff);
    return as_int((pairs & 0xffff) + (pairs >> 16));
  }

  /// The place that is `Stride` on, or back, within a ring of `Length` such strides.
  template <u32 Stride, u32 Length>
  LOCKSTEP_FN static u32 beside(u32 place, bool forward) {
    constexpr u32 kRing = Stride * Length;
    return place - place % kRing + (place + (forward ? Stride : kRing - Stride)) % kRing;
  }

  /// Gives `visit` a word for each direction, with the neighbours of a word's four sites in the same four bytes. The
  /// word is at `first + word`; if `word` is 1, `first` is even.
  template <class Visit>
  LOCKSTEP_FN void each_neighbour(u32 colour, u32 first, u32 word, Visit visit) const {
    // Where a pair of words lies in one line, the two share the work of finding the lines around it.
    const u32 place = kLine % 2 == 0 ? first : first + word;
    const u32 along = kLine % 2 == 0 ? word : 0;
    const auto other = [&](u32 at) LOCKSTEP_LAMBDA { return &words_[(1 - colour) * kColour + at]; };
    const Word level = other(place)[along];
    visit(level);
    // Along a line, the second neighbour is the next one if the line begins with the other colour, or else the last.
    // The threads of a warp differ in that, so it is a choice and not a branch.
    const bool next = (colour + place / kLine + place / (kLine * Size)) % 2 == 1;
    const Word side = *other(beside<1, kLine>(place + along, next));
    visit(next ? Word((level >> 8) | ((side << 24) & 0xffffffffU)) : Word(((level << 8) & 0xffffffffU) | (side >> 24)));
    visit(other(beside<kLine, Size>(place, true))[along]);
    visit(other(beside<kLine, Size>(place, false))[along]);
    if constexpr (Dims == 3) {
      visit(other(beside<kLine * Size, Size>(place, true))[along]);
      visit(other(beside<kLine * Size, Size>(place, false))[along]);
    }
  }

  LOCKSTEP_FN void update_eight(const Stream& stream, const Words& tops, u32 colour, u32 place) {
    const u32 index = colour * kColour + place;
    Word chances[8];
    LOCKSTEP_UNROLL
    for (u32 word = 0; word < 2; ++word) {
      Word down = 0;
      each_neighbour(colour, place, word, [&](Word other) LOCKSTEP_LAMBDA { down += other; });
      const Word keys = down + down + words_[index + word];
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4; ++k) chances[4 * word + k] = rule_.chance_at(as_int(keys >> (8 * k)));
    }
    const EightWords random(stream, 4 * index, tops, chances);
    LOCKSTEP_UNROLL
    for (u32 word = 0; word < 2; ++word) {
      Word spins = words_[index + word];
      LOCKSTEP_UNROLL
      for (int k = 0; k < 4; ++k)
        spins = choose(random.at[4 * word + k] < chances[4 * word + k], Word(spins ^ (1U << (8 * k))), spins);
      words_[index + word] = spins;
    }
  }

  const int* starts_;
  Ising<Dims> rule_;
  Sheet<Word, kWords, kSites> words_;
};

}  // namespace lockstep
