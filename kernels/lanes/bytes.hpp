// A byte for each chain, which is what a lattice keeps of a spin with several states. Its integers have 32 bits.
#pragma once

#include "kernels/lanes/team.hpp"

namespace lockstep {

static_assert(sizeof(Signed) == 4 && kInFlight == 1);

#if LOCKSTEP_CUDA

using Byte = u8;

LOCKSTEP_FN Int widen(Byte x) { return x; }
LOCKSTEP_FN Byte narrow(Int x) { return static_cast<Byte>(x); }

#else

using Byte = Raw<u8, kWidth>;

LOCKSTEP_FN Int widen(const Byte& x) {
#if LOCKSTEP_VECTOR_BYTES == 64
  Raw<int> lanes;
  asm("vpmovzxbd %1, %0" : "=v"(lanes) : "v"(x));
  return lanes;
#else
  return __builtin_convertvector(x, Raw<int>);
#endif
}

LOCKSTEP_FN Byte narrow(Int x) { return __builtin_convertvector(x.raw[0], Byte); }

#endif

/// Sixteen words that can be looked up, by the low four bits of an index, faster than by `gather`. A team keeps them
/// in shared memory, and so has room for one such table.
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

  LOCKSTEP_FN Word operator[](Int index) const {
#if LOCKSTEP_CUDA || LOCKSTEP_VECTOR_BYTES == 16
    return gather(words_, index & 15);
#else
    const auto permute = [&](int first) LOCKSTEP_LAMBDA {
      const Word words = as_word(Int::load(words_ + first));
      Word found;
      asm("vpermd %2, %1, %0" : "=v"(found.raw[0]) : "v"(index.raw[0]), "v"(words.raw[0]));
      return found;
    };
    if constexpr (kWidth == 16) return permute(0);
    return choose((index & 8) == 0, permute(0), permute(8));
#endif
  }

 private:
  const int* words_;
};

}  // namespace lockstep
