// Built once for each target, which LOCKSTEP_FUZZ_TARGET names.
#include <cstddef>

#include "fuzz/targets.hpp"

#ifndef LOCKSTEP_FUZZ_TARGET
#define LOCKSTEP_FUZZ_TARGET table
#endif

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {  // NOLINT(readability-identifier-naming)
  lockstep::fuzz::LOCKSTEP_FUZZ_TARGET({bytes, size});
  return 0;
}
