// The most that the hardware can do, measured.
#pragma once

#include "backend/ensemble.hpp"
#include "base/system.hpp"
#include "lockstep/summary.hpp"

namespace lockstep {

/// Each second.
struct Limits {
  double multiply_adds = kUnknown;
  double philox_words = kUnknown;
};

/// A function of bench/limits.cpp or bench/baseline.cpp.
using Routine = double(long count, const float* data);

/// Repetitions each second, from a run of about `seconds`. `result` is what that run returned for each repetition.
double rate_of(Routine* routine, double seconds, double* result = nullptr);

class CoreLimits {
 public:
  CoreLimits();
  /// Of one core, in f32.
  Limits measure(double seconds) const;

 private:
  std::unique_ptr<SharedLibrary> library_;
};

/// Of the whole GPU, by its own clock.
Limits measure_gpu_limits(const Hardware& gpu, Precision precision, double seconds);

}  // namespace lockstep
