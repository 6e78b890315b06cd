// Checks that failed in a Stan program's generated quantities.
#pragma once

#include "backend/ensemble.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// For each check's message, the number of chains in which it failed. Every rank calls it, and the leader gets them.
std::map<std::string, Count> read_faults(const Plan& plan, Ensemble& ensemble);

void warn_about_faults(const std::map<std::string, Count>& faults, const Summary& summary, Warnings& warnings);

}  // namespace lockstep
