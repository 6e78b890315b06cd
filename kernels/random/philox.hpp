// Philox4x32-10 (Salmon and others, 2011). The GPU calls cuRAND; the SIMD form gives the same words.
#pragma once

#include "kernels/lanes/lanes.hpp"
#if LOCKSTEP_CUDA
#include <curand_philox4x32_x.h>
#endif

namespace lockstep {

struct Words {
  Word at[4];
};

#if LOCKSTEP_CUDA

LOCKSTEP_FN Words philox(u64 key, Word c0, u32 c1, u32 c2, Word c3) {
  const uint4 words =
      curand_Philox4x32_10(uint4{c0, c1, c2, c3}, uint2{static_cast<u32>(key), static_cast<u32>(key >> 32)});
  return {{words.x, words.y, words.z, words.w}};
}

#else

/// Each word sits in the low half of a 64-bit lane. The multiplier ignores the high half, so it is never cleared.
struct PhiloxCounter {
  Wide c0, c1, c2, c3;

  LOCKSTEP_FN void round(u32 key0, u32 key1) {
    const Wide first = multiply_low_halves(c0, Wide{} + 0xD2511F53);
    const Wide second = multiply_low_halves(c2, Wide{} + 0xCD9E8D57);
    c0 = (second >> 32) ^ c1 ^ even_words(Word(key0));
    c2 = (first >> 32) ^ c3 ^ even_words(Word(key1));
    c1 = second;
    c3 = first;
  }
};

LOCKSTEP_FN Words philox(u64 key, Word c0, u32 c1, u32 c2, Word c3) {
  PhiloxCounter even{even_words(c0), even_words(Word(c1)), even_words(Word(c2)), even_words(c3)};
  PhiloxCounter odd{odd_words(c0), even.c1, even.c2, odd_words(c3)};
  LOCKSTEP_UNROLL
  for (u32 round = 0; round < 10; ++round) {
    const u32 key0 = static_cast<u32>(key) + round * 0x9E3779B9;
    const u32 key1 = static_cast<u32>(key >> 32) + round * 0xBB67AE85;
    even.round(key0, key1);
    if constexpr (kSingle) odd.round(key0, key1);
  }
  return {{join_words(even.c0, odd.c0), join_words(even.c1, odd.c1), join_words(even.c2, odd.c2),
           join_words(even.c3, odd.c3)}};
}

#endif

}  // namespace lockstep
