// What lattices share: a place for their spins, and random numbers for their sites.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// The N values that hold a chain's `Sites` spins, where its whole team can reach them.
template <class T, int N, int Sites>
class Sheet {
 public:
  LOCKSTEP_FN explicit Sheet([[maybe_unused]] const Context& context) {
#if LOCKSTEP_TEAM > 1
    if constexpr (Sites <= kSharedSites) {
      values_ = team_memory<T, N>();
    } else {
      values_ = reinterpret_cast<T*>(context.workspace) + context.column * N;
    }
#endif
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
