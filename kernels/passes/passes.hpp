// Passes are small kernels that do not depend on the model, so they are compiled with lockstep itself, by the host's
// compiler and by nvcc. Each is called as `run` in entry/run.hpp is: with the arguments, a chain's column, and its
// column of the terms.
#pragma once

#include <variant>

#include "kernels/passes/gather.hpp"
#include "kernels/passes/stragglers.hpp"

namespace lockstep {

using Pass = std::variant<Gather, CountBelow, SelectLevel, JudgeChains, ChooseSources>;

}  // namespace lockstep
