#pragma once

#include "backend/cuda/gpu.hpp"
#include "backend/engine.hpp"

namespace lockstep {

/// `team` threads share each chain: 1 or `kWarp`. `kernel` must outlive the engine.
std::unique_ptr<Engine> make_cuda_engine(const Kernel& kernel, const Shard& shard, std::shared_ptr<Gpu> gpu, int team);

/// The most measured steps whose trace a GPU should hold at once.
u32 most_gpu_steps(const Kernel& kernel, u64 chains);

}  // namespace lockstep
