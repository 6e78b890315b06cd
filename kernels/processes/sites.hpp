// What lattices share: a place for their spins, and random numbers for their sites.
#pragma once

#include "kernels/entry/context.hpp"
#include "kernels/processes/lattice_start.hpp"

namespace lockstep {

/// Where a chain's start is of that kind.
LOCKSTEP_FN Mask starts_as(LatticeStart kind, const int* starts, const Stream& stream) {
  const Word first = static_cast<u32>(starts[1]);
  const Int control = choose(((stream.chain ^ first) & 1) == 0, Int(starts[2]), Int(starts[3]));
  return choose(stream.chain < first, Int(starts[0]), control) == static_cast<int>(kind);
}

#if LOCKSTEP_CUDA
/// Sixteen words that can be looked up by the low four bits of an index. A team keeps them in shared memory, and so has
/// room for one such table.
class SmallTable {
 public:
#if LOCKSTEP_TEAM > 1
  LOCKSTEP_FN explicit SmallTable(const int* words) : words_(team_memory<int, 16, SmallTable>()) {
    if (team_rank() < 16) team_memory<int, 16, SmallTable>()[team_rank()] = words[team_rank()];
    team_sync();
  }
#else
  LOCKSTEP_FN explicit SmallTable(const int* words) : words_(words) {}
#endif
  LOCKSTEP_FN Word operator[](Int index) const { return static_cast<Word>(words_[index & 15]); }

 private:
  const int* words_;
};
#endif

/// A `team_sum` that fits in 32 bits, and so takes half the shuffles in f64.
LOCKSTEP_FN Int team_count(Int part) { return as_int(team_sum(as_word(part))); }

/// The N values that hold a chain's `Sites` spins, where its whole team can reach them. A team also has `Spare` bytes
/// of the workspace.
template <class T, int N, int Sites, u64 Spare = 0>
class Sheet {
 public:
  LOCKSTEP_FN explicit Sheet([[maybe_unused]] const Context& context) {
#if LOCKSTEP_TEAM > 1
    if constexpr (Sites <= kSharedSites) {
      values_ = team_memory<T, N>();
    } else {
      values_ = reinterpret_cast<T*>(spare(context) + Spare);
    }
#endif
  }

  LOCKSTEP_FN static u8* spare(const Context& context) {
    return context.workspace + context.column * sheet_bytes(Sites > kSharedSites ? N * sizeof(T) : 0, Spare);
  }

  LOCKSTEP_FN T& operator[](long long index) { return values_[index]; }
  LOCKSTEP_FN const T& operator[](long long index) const { return values_[index]; }

 private:
#if LOCKSTEP_TEAM > 1
  T* values_;
#else
  T values_[N];
#endif
};

/// Random words for the eight sites from `first`, good for comparing with their `chances`. One call of Philox gives
/// each its top half. The lower halves matter only in a tie, once in 65,536 times, and only then are they drawn.
struct EightWords {
  Word at[8];

  /// `tops` is draw `first` for `Purpose::kMove`.
  LOCKSTEP_FN EightWords(const Stream& stream, u32 first, const Words& tops, const Word* chances) {
    Word nearest = 0xffffffffU;
    LOCKSTEP_UNROLL
    for (int k = 0; k < 8; ++k) {
      at[k] = half(tops, k);
      nearest = smaller(nearest, at[k] ^ chances[k]);
    }
    if (__builtin_expect(!any(nearest < 0x10000), 1)) return;
    const Words bottoms = rare_words(stream, first);
    LOCKSTEP_UNROLL
    for (int k = 0; k < 8; ++k) at[k] = (at[k] & 0xffff0000U) | (half(bottoms, k) >> 16);
  }

 private:
  LOCKSTEP_OUTLINED static Words rare_words(Stream stream, u32 first) { return stream.words(Purpose::kAccept, first); }

  /// Sixteen of the bits, in the top half of a word.
  LOCKSTEP_FN static Word half(const Words& words, int k) {
    return k % 2 == 0 ? words.at[k / 2] : (words.at[k / 2] << 16) & 0xffffffffU;
  }
};

}  // namespace lockstep
