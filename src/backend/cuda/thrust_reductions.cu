#include <thrust/execution_policy.h>

#include "backend/cuda/thrust_reductions.hpp"

namespace lockstep {

void reduce_on_device(const TraceJob& job) { reductions::reduce(thrust::device, job); }
void reduce_on_device(const ProductJob& job) { reductions::reduce(thrust::device, job); }
void reduce_on_device(const TriageJob& job) { reductions::reduce(thrust::device, job); }

}  // namespace lockstep
