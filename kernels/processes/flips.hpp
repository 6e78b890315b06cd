// Decides whether each of the 32 spins of a word flips, with about eight random bits for each, and exactly.
//
// Write a chance in binary, as 0.d1 d2 d3 ... Give a spin fair bits until one is 1, which is the k-th with probability
// 2^-k, and flip it if digit k is 1. That happens with just that chance. One random word gives all 32 spins their next
// bit. After a few words hardly any spin is still undecided, and each of those then takes a whole word of its own, to
// compare with the rest of the digits. No bit serves two spins.
#pragma once

#include "kernels/entry/context.hpp"
#include "kernels/processes/lattice_start.hpp"

namespace lockstep {

/// A spin's chance depends on its class, such as how many of its neighbours differ from it. The draws do not depend
/// on the spins, so they give the outcome for every class, and the lattice then picks one for each spin.
template <int Classes>
class Flips {
  static_assert(kFlipDigits + 2 == 8, "two calls give eight words");
  /// The draws that each word has to itself. It takes ten if every spin must be settled alone.
  static constexpr u32 kMostCalls = 16;

 public:
  /// For each class, the spins that flip if they are of it.
  struct Outcomes {
    Word of_class[Classes] = {};
  };

  /// For each class, the `table` has the chance's leading digits, each as all ones or all zeros. Then comes the rest of
  /// it, out of 2^32 and less 2^31, since AVX2 compares only signed integers.
  LOCKSTEP_FN explicit Flips(const int* table) {
    LOCKSTEP_UNROLL
    for (int kind = 0; kind < Classes; ++kind) {
      LOCKSTEP_UNROLL
      for (int k = 0; k < kFlipDigits; ++k) digits_[kind][k] = static_cast<u32>(*table++);
      rests_[kind] = *table++;
    }
  }

  /// For the `spins` of the lattice's word `index`.
  LOCKSTEP_FN Outcomes draw(const Stream& stream, u32 index, Word spins) const {
    const u32 first = index * kMostCalls;
    const Address addresses[2] = {stream.address(Purpose::kMove, first), stream.address(Purpose::kMove, first + 1)};
    Words random[2];
    philox<2>(stream.seed, addresses, random);

    Outcomes outcomes;
    Word undecided = spins;
    LOCKSTEP_UNROLL
    for (int k = 0; k < kFlipDigits; ++k) take_digit(k, random[k / 4].at[k % 4], undecided, outcomes);
    settle_one(random[1].at[2], undecided, outcomes);
    settle_one(random[1].at[3], undecided, outcomes);
    for (u32 call = 2; __builtin_expect(any(undecided != 0), 0); ++call) {
      const Words more = stream.words(Purpose::kMove, first + call);
      LOCKSTEP_UNROLL
      for (const Word& word : more.at) settle_one(word, undecided, outcomes);
    }
    return outcomes;
  }

 private:
  LOCKSTEP_FN void take_digit(int k, Word random, Word& undecided, Outcomes& outcomes) const {
    const Word decided = undecided & random;
    LOCKSTEP_UNROLL
    for (int kind = 0; kind < Classes; ++kind)
      outcomes.of_class[kind] = merge_bits(outcomes.of_class[kind], decided, digits_[kind][k]);
    undecided = undecided ^ decided;
  }

  /// Decides the lowest spin that is undecided, if there is one.
  LOCKSTEP_FN void settle_one(Word random, Word& undecided, Outcomes& outcomes) const {
    const Word lowest = undecided & -undecided;
    LOCKSTEP_UNROLL
    for (int kind = 0; kind < Classes; ++kind)
      outcomes.of_class[kind] = outcomes.of_class[kind] | choose(as_int(random) < rests_[kind], lowest, Word(0));
    undecided = undecided ^ lowest;
  }

  u32 digits_[Classes][kFlipDigits];
  int rests_[Classes];
};

}  // namespace lockstep
