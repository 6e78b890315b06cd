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

/// One register of counters waits on the multiplier, so several go through the rounds together: as many as fit in
/// the CPU's registers beside their products.
constexpr int kCountersTogether = 4;
/// Calls to make together where Philox is most of the work, if the chains in flight are too few.
constexpr int kAbreast = kInFlight < kCountersTogether ? kCountersTogether / kInFlight : 1;

/// The four words of one register of counters.
///
/// The multiplier takes 32-bit inputs in 64-bit lanes. A word in a 64-bit lane is ready for it, and the high half of
/// the lane is ignored until the end. Words in 32-bit lanes go through it as even and odd ones, and the shuffle that
/// joins them again leaves each four lanes in the order 0 2 1 3. That swap is its own inverse, and each round makes
/// words 0 and 1 from word 2 and the other way about. So words 0 and 1 simply stay swapped until the end.
class PhiloxCounters {
  using Register = Raw<Unsigned>;
  static constexpr bool kPacked = sizeof(Unsigned) == 4;

 public:
  PhiloxCounters() = default;
  LOCKSTEP_FN PhiloxCounters(const Address& address, int index)
      : c0_(swapped(address.c0.raw[index])),
        c1_(Register{} + address.c1),
        c2_(Register{} + address.c2),
        c3_(address.c3.raw[index]) {}

  LOCKSTEP_FN void round(Raw<u32> key0, Raw<u32> key1) {
    const Product first = multiply(c0_, 0xD2511F53);
    const Product second = multiply(c2_, 0xCD9E8D57);
    c0_ = second.high ^ (c1_ ^ reinterpret_cast<Register>(key0));
    c1_ = second.low;
    c2_ = first.high ^ (c3_ ^ reinterpret_cast<Register>(key1));
    c3_ = first.low;
  }

  LOCKSTEP_FN void write(Words& words, int index) const {
    words.at[0].raw[index] = swapped(c0_) & 0xffffffff;
    words.at[1].raw[index] = swapped(c1_) & 0xffffffff;
    words.at[2].raw[index] = c2_ & 0xffffffff;
    words.at[3].raw[index] = c3_ & 0xffffffff;
  }

 private:
  struct Product {
    Register high;
    Register low;
  };
  struct MiddleSwapped {
    static constexpr int source(int lane) { return lane / 4 * 4 + lane % 2 * 2 + lane / 2 % 2; }
  };
  /// In each four lanes, the low or high halves of two even products, and then those of two odd ones.
  template <int High>
  struct Joined {
    static constexpr int source(int lane) {
      return lane / 4 * 4 + lane % 2 * 2 + High + lane / 2 % 2 * kPerRegister<u32>;
    }
  };

  LOCKSTEP_FN static Register swapped(Register words) {
    return kPacked ? reinterpret_cast<Register>(instruction::shuffle<MiddleSwapped>(words, words)) : words;
  }

  LOCKSTEP_FN static Product multiply(Register words, u32 factor) {
    const auto pairs = reinterpret_cast<Raw<u64> >(words);
    const Raw<u64> even = instruction::multiply_low_halves(pairs, Raw<u64>{} + factor);
    if constexpr (!kPacked) return {reinterpret_cast<Register>(even >> 32), reinterpret_cast<Register>(even)};
    const Raw<u64> odd = instruction::multiply_low_halves(pairs >> 32, Raw<u64>{} + factor);
    return {reinterpret_cast<Register>(instruction::shuffle<Joined<1> >(even, odd)),
            reinterpret_cast<Register>(instruction::shuffle<Joined<0> >(even, odd))};
  }

  Register c0_, c1_, c2_, c3_;
};

template <int Calls>
LOCKSTEP_FN void philox(u64 key, const Address* in, Words* out) {
  constexpr int kAll = Calls * kInFlight;
  constexpr int kTogether = kAll % kCountersTogether == 0 ? kCountersTogether : kAll;
  LOCKSTEP_UNROLL
  for (int first = 0; first < kAll; first += kTogether) {
    PhiloxCounters counters[kTogether];
    LOCKSTEP_UNROLL
    for (int k = 0; k < kTogether; ++k) counters[k] = {in[(first + k) / kInFlight], (first + k) % kInFlight};
    Raw<u32> key0 = Raw<u32>{} + static_cast<u32>(key);
    Raw<u32> key1 = Raw<u32>{} + static_cast<u32>(key >> 32);
    LOCKSTEP_UNROLL
    for (u32 round = 0; round < 10; ++round, key0 += 0x9E3779B9, key1 += 0xBB67AE85) {
      LOCKSTEP_UNROLL
      for (int k = 0; k < kTogether; ++k) counters[k].round(key0, key1);
    }
    LOCKSTEP_UNROLL
    for (int k = 0; k < kTogether; ++k) counters[k].write(out[(first + k) / kInFlight], (first + k) % kInFlight);
  }
}

#endif

}  // namespace lockstep
