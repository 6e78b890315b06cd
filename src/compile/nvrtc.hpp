// NVRTC, which needs neither a GPU nor a driver. Whatever stands in its way is a `GpuUnusable`.
#pragma once

#include "compile/cubin.hpp"

namespace lockstep {

bool built_with_cuda();
/// The architecture to compile for, such as 80, for a GPU of that compute capability.
int architecture_for(int capability);
/// The result is cached.
Cubin compile_for_gpu(const std::string& source, int architecture, const std::string& user_file = "");

}  // namespace lockstep
