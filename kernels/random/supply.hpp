// Random numbers for the generated code of a process, which asks for them one at a time.
#pragma once

#include "kernels/random/stream.hpp"

namespace lockstep {

/// Values of one `Kind`, for code that all chains go through alike. Every value of a call of Philox is used. If each
/// step is known to take `OfStep`, fewer than a call gives, then consecutive steps share the call.
template <class Kind, Purpose Why, int OfStep = 0>
class InOrder {
 public:
  LOCKSTEP_FN void begin_step() { taken_ = 0; }

  LOCKSTEP_FN Real next(const Stream& stream) {
    const u32 index = taken_++;
    if constexpr (kIsShared) {
      return shared_(stream, static_cast<int>(index));
    } else {
      if (index % Kind::kSize == 0) batch_ = draw<Kind>(stream, Why, index / Kind::kSize);
      return batch_.pick(static_cast<int>(index % Kind::kSize));
    }
  }

 private:
  static constexpr bool kIsShared = OfStep > 0 && OfStep < Kind::kSize;

  u32 taken_ = 0;
  Kind batch_;
  PerStep<Kind, Why, kIsShared ? OfStep : 1> shared_;
};

/// The parts of a process that draw. Each is a site of the stream, and reports have site 0, so no two share a number.
enum class Part : u32 { kStart = 1, kStep, kJumps };

/// What a generated function calls `random`. The counts are as for `InOrder`.
template <Part Whose, int UniformsOfStep = 0, int NormalsOfStep = 0>
class Supply {
 public:
  LOCKSTEP_FN void begin_step(const Stream& stream) {
    stream_ = stream.at_site(static_cast<u32>(Whose));
    uniforms_.begin_step();
    normals_.begin_step();
    taken_alone_ = 0;
  }

  LOCKSTEP_FN Real uniform() { return uniforms_.next(stream_); }
  LOCKSTEP_FN Real normal() { return normals_.next(stream_); }

  /// These two are for a loop that each chain ends for itself. Each chain counts its own draws there, so that its
  /// neighbours do not affect it.
  LOCKSTEP_FN Real uniform(Mask wanted) { return alone<Uniforms>(wanted); }
  LOCKSTEP_FN Real normal(Mask wanted) { return alone<Normals>(wanted); }

 private:
  template <class Kind>
  LOCKSTEP_FN Real alone(Mask wanted) {
    const Real value = first_of_call<Kind>(stream_, taken_alone_);
    taken_alone_ = choose(wanted, Word(taken_alone_ + 1), taken_alone_);
    return value;
  }

  template <class Kind>
  static LOCKSTEP_OUTLINED Real first_of_call(Stream stream, Word index) {
    return draw<Kind>(stream, Purpose::kChoice, index).at[0];
  }

  Stream stream_;
  InOrder<Uniforms, Purpose::kMove, UniformsOfStep> uniforms_;
  InOrder<Normals, Purpose::kRadius, NormalsOfStep> normals_;
  Word taken_alone_;
};

}  // namespace lockstep
