// What a compiled GPU kernel uses, read from its ELF image.
#pragma once

#include <string>

namespace lockstep {

struct Cubin {
  std::string image;
  int registers = 0;
  int stack_bytes = 0;
  int shared_bytes = 0;
  int spilled_bytes = 0;
  /// The share of a multiprocessor's warps that can be resident at once.
  double occupancy = 0;
};

/// The image does not tell spills from the rest of the stack. They are taken from ptxas's report in `log`; without one,
/// the whole stack counts.
Cubin read_cubin(std::string image, const std::string& log);

}  // namespace lockstep
