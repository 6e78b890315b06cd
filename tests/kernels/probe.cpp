// Exposes the lane layer to the tests, which compile this for each precision and instruction set.
#include "kernels/accumulators/sample.hpp"
#include "kernels/math/gamma.hpp"
#include "kernels/processes/flips.hpp"
#include "kernels/samplers/transition.hpp"

#define PROBE extern "C" __attribute__((visibility("default")))

using namespace lockstep;  // NOLINT(google-build-using-namespace)

PROBE int probe_width() { return kWidth; }

/// Chain `first + lane`'s four words, for each lane.
PROBE void probe_philox(u64 key, const u32* counter, u32* out) {
  Address in[kAbreast] = {};
  in[kAbreast - 1] = {consecutive(counter[0]), counter[1], counter[2], Word(counter[3])};
  Words all[kAbreast];
  philox<kAbreast>(key, in, all);
  const Words& words = all[kAbreast - 1];
  for (int lane = 0; lane < kWidth; ++lane)
    for (int k = 0; k < 4; ++k) out[4 * lane + k] = static_cast<u32>(words.at[k].lane(lane));
}

PROBE double probe_uniform(u32 word) { return first_lane(to_uniform(word, word)); }

PROBE u32 probe_stream(u64 seed, u32 chain, u64 step, u32 purpose, u32 site, u32 draw) {
  return static_cast<u32>(Stream{seed, chain, step, site}.words(static_cast<Purpose>(purpose), draw).at[0].lane(0));
}

PROBE double probe_function(int which, double argument) {
  const Real x = argument;
  const Real results[] = {
      exp(x),     log(x),  log1p(x), log1p_exp(x),      inv_logit(x),        sqrt(x),           floor(x), lgamma(x),
      digamma(x), tanh(x), erfc(x),  on_circle(x).sine, on_circle(x).cosine, log1p_exp_slope(x)};
  return results[which].lane(kWidth - 1);
}

/// A bit for each lane that accepts a log ratio which is `above` the log of its whole uniform.
PROBE u64 probe_metropolis(u64 step, double above) {
  const Stream stream{1, consecutive(0), step, 0};
  const Word word = stream.at_step(step / 8).words(Purpose::kAccept, 0).at[step / 2 % 4];
  const Real leading = to_real(as_int((word >> (step % 2 == 0 ? 0 : 16)) & 0xffff));
  const Real uniform = (leading + draw<Uniforms>(stream, Purpose::kAccept, 1).at[0]) / 65536;
  return bits_of(Metropolis()({stream, everywhere(), 0, false, false, 0}, log(uniform) + above).accepted);
}

/// A bit for each lane whose draw is sampled.
PROBE u64 probe_sampled(u64 hash, u64 limit) {
  u64 lanes = 0;
  each_sampled_lane(hash, limit, [&](int lane) { lanes ^= u64{1} << lane; });
  return lanes;
}

#if LOCKSTEP_F32
PROBE void probe_flips(const int* table, u32 count, u32* words) {
  const Flips<1> flips(table);
  for (u32 first = 0; first < count; first += kWidth) {
    const Stream stream{1, consecutive(0), first / 1024, 0};
    flips.draw(stream, first % 1024 / kWidth, ~Word(0)).of_class[0].store(words + first);
  }
}
#endif
