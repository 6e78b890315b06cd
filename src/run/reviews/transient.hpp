// Reads what the chains have kept for --until and --msd. Every rank calls these.
#pragma once

#include "plan/plan.hpp"
#include "run/diagnosis.hpp"
#include "run/stages/stage.hpp"

namespace lockstep {

/// For the leader, of all chains. It is empty unless they may stop.
Arrivals read_arrivals(const Plan& plan, Ensemble& ensemble);

/// Counts the chains that have not stopped after so many measured steps. Every rank gets the answer.
Diagnosis diagnose_running_chains(Ensemble& ensemble, u64 steps);

/// For the leader, after so many measured steps.
std::vector<Displacement> read_displacements(const Plan& plan, Ensemble& ensemble, u64 steps);

}  // namespace lockstep
