#pragma once

#include "backend/cuda/gpu.hpp"
#include "compile/kernel.hpp"

namespace lockstep {

/// An engine for up to `chains` chains, each shared by `team` threads. `kernel` must outlive it.
std::unique_ptr<Engine> make_cuda_engine(const Kernel& kernel, u64 chains, std::shared_ptr<Gpu> gpu, int team);

}  // namespace lockstep
