#pragma once

#include <functional>

#include "backend/engine.hpp"
#include "base/thread_pool.hpp"

namespace lockstep {

using CpuEntry = std::function<void(const Arguments&)>;

/// The stack that a pool's threads need for this kernel.
std::size_t stack_bytes(const Kernel& kernel);

/// `kernel` and `pool` must outlive the engine.
std::unique_ptr<Engine> make_cpu_engine(const Kernel& kernel, const Shard& shard, ThreadPool& pool);
/// Runs `entry` on each block in place of compiled source.
std::unique_ptr<Engine> make_cpu_engine(const Kernel& kernel, const Shard& shard, ThreadPool& pool, CpuEntry entry);

}  // namespace lockstep
