// NVRTC, which needs neither a GPU nor a driver.
#pragma once

#include <string>

namespace lockstep {

struct Cubin {
  std::string image;
  int registers = 0;
  int spilled_bytes = 0;
  int stack_bytes = 0;
  int shared_bytes = 0;
  /// The share of a multiprocessor's warps that can be resident at once.
  double occupancy = 0;
};

bool built_with_cuda();
/// `architecture` is such as 80, for sm_80. The result is cached.
Cubin compile_for_gpu(const std::string& source, int architecture, const std::string& user_file = "");

}  // namespace lockstep
