// Whether a run fits in the host's memory.
#pragma once

#include "backend/ensemble.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// What decides a run's memory, beside its plan.
struct MemoryUse {
  u64 steps;
  u32 draw_chains;
  bool saves;  ///< It writes checkpoints.
};

/// Refuses a run that would not fit, with its summary and its checkpoint. `hardware` must say its registers in flight.
void require_memory(const Plan& plan, const Hardware& hardware, const MemoryUse& use);

}  // namespace lockstep
