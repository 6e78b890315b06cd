#pragma once

#include <vector>

#include "kernels/arguments.hpp"

namespace lockstep {

/// Runs some columns of a launch as a kernel would, on chains whose values are known: [channel][chain][step].
void play_back(const Arguments& arguments, u32 first, u32 end, const std::vector<std::vector<double>>& draws,
               u64 steps);

}  // namespace lockstep
