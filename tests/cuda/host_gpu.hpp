#pragma once

#include "backend/cuda/gpu.hpp"

namespace lockstep::test {

/// The host in a GPU's place. It compiles the same __global__ entry with the host compiler under AddressSanitizer, with
/// cuRAND's own Philox, and runs its whole grid on separately allocated memory. Thrust runs on its host system.
/// `on_download` is told the bytes of each copy to the host.
std::shared_ptr<Gpu> make_host_gpu(std::function<void(std::size_t)> on_download = {});

}  // namespace lockstep::test
