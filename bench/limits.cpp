// The most that one core can do, in f32. `lockstep bench` compiles this as it would a kernel. Each function repeats its
// work `rounds` times and returns how many units that was.
#include "kernels/random/stream.hpp"

#define LIMIT extern "C" __attribute__((visibility("default"))) double

LIMIT limit_multiply_adds(long rounds, const float* data) {
  using lockstep::Real;
  constexpr int kSums = 12;  // Enough to fill every pipeline, and few enough for AVX2's registers.
  const Real factor = data[0];
  Real sums[kSums];
  for (int k = 0; k < kSums; ++k) sums[k] = data[k];
  for (long round = 0; round < rounds; ++round) {
    LOCKSTEP_UNROLL
    for (Real& sum : sums) sum = fma(factor, factor, sum);
  }
  Real total = 0;
  for (const Real& sum : sums) total += sum;
  return any(is_nan(total)) ? 0 : static_cast<double>(rounds) * kSums * lockstep::kWidth;
}

LIMIT limit_philox_words(long rounds, const float* /*data*/) {
  using lockstep::Word;
  Word mixed = 0;
  for (long round = 0; round < rounds; ++round) {
    lockstep::Words words[lockstep::kAbreast];
    const lockstep::Stream stream{static_cast<lockstep::u64>(rounds), lockstep::consecutive(0),
                                  static_cast<lockstep::u64>(round), 0};
    stream.words_abreast(lockstep::Purpose::kMove, 0, {.draws = 1}, words);
    LOCKSTEP_UNROLL
    for (const lockstep::Words& each : words) mixed = mixed ^ each.at[0] ^ each.at[1] ^ each.at[2] ^ each.at[3];
  }
  return any(mixed != 0) ? static_cast<double>(rounds) * 4 * lockstep::kAbreast * lockstep::kWidth : 0;
}
