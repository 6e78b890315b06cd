#pragma once

#include "backend/engine.hpp"
#include "base/thread_pool.hpp"
#include "compile/kernel.hpp"

namespace lockstep {

/// Runs some columns of one block of a launch.
using CpuEntry = std::function<void(const Arguments&, u32 first, u32 end)>;

CpuEntry compile_for_cpu(const Kernel& kernel);
/// `kernel` and `pool` must outlive the engine.
std::unique_ptr<Engine> make_cpu_engine(const Kernel& kernel, ThreadPool& pool, CpuEntry entry);

}  // namespace lockstep
