// Runs a task on any Thrust system: the device's in thrust.cu, and the host's in the tests.
#pragma once

#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include "backend/cuda/tasks.hpp"

namespace lockstep {

template <class System>
void run_with_thrust(const System& system, const Task& task) {
  std::visit(
      [&](const auto& each) { thrust::for_each_n(system, thrust::counting_iterator<u64>(0), each.size(), each); },
      task);
}

}  // namespace lockstep
