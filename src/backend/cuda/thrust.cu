#include <thrust/system/cuda/execution_policy.h>

#include "backend/cuda/thrust.hpp"

namespace lockstep {

void queue_on_device(const Task& task, cudaStream_t stream) {
  run_with_thrust(thrust::cuda::par_nosync.on(stream), task);
}

}  // namespace lockstep
