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

/// The input of one call.
struct Address {
  Word c0;
  u32 c1;
  u32 c2;
  Word c3;
};

#if LOCKSTEP_CUDA

constexpr int kAbreast = 1;

template <int Calls>
LOCKSTEP_FN void philox(u64 key, const Address* in, Words* out) {
  for (int k = 0; k < Calls; ++k) {
    const uint4 words = curand_Philox4x32_10(uint4{in[k].c0, in[k].c1, in[k].c2, in[k].c3},
                                             uint2{static_cast<u32>(key), static_cast<u32>(key >> 32)});
    out[k] = {{words.x, words.y, words.z, words.w}};
  }
}

#else

/// Calls to make together where Philox is most of the work. One alone waits on the multiplier, and two in f32 need the
/// registers of AVX-512.
constexpr int kAbreast = LOCKSTEP_VECTOR_BYTES == 64 || !kSingle ? 2 : 1;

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

template <int Calls>
LOCKSTEP_FN void philox(u64 key, const Address* in, Words* out) {
  PhiloxCounter even[Calls];
  PhiloxCounter odd[Calls];
  LOCKSTEP_UNROLL
  for (int k = 0; k < Calls; ++k) {
    even[k] = {even_words(in[k].c0), even_words(Word(in[k].c1)), even_words(Word(in[k].c2)), even_words(in[k].c3)};
    odd[k] = {odd_words(in[k].c0), even[k].c1, even[k].c2, odd_words(in[k].c3)};
  }
  LOCKSTEP_UNROLL
  for (u32 round = 0; round < 10; ++round) {
    const u32 key0 = static_cast<u32>(key) + round * 0x9E3779B9;
    const u32 key1 = static_cast<u32>(key >> 32) + round * 0xBB67AE85;
    LOCKSTEP_UNROLL
    for (int k = 0; k < Calls; ++k) {
      even[k].round(key0, key1);
      if constexpr (kSingle) odd[k].round(key0, key1);
    }
  }
  LOCKSTEP_UNROLL
  for (int k = 0; k < Calls; ++k)
    out[k] = {{join_words(even[k].c0, odd[k].c0), join_words(even[k].c1, odd[k].c1), join_words(even[k].c2, odd[k].c2),
               join_words(even[k].c3, odd[k].c3)}};
}

#endif

}  // namespace lockstep
