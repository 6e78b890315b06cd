// Warnings whose evidence is in the chains themselves, or in how warm-up went.
#pragma once

#include "backend/ensemble.hpp"
#include "plan/plan.hpp"

namespace lockstep {

/// A field of reals in the state of the first `chains`, as [row][chain]. Every rank calls it.
std::vector<double> read_first_chains(Ensemble& ensemble, const char* field, u64 chains);

/// The checks that failed in generated quantities, each with the chains in which it was the last. Every rank calls it.
std::map<std::string, Count> read_faults(const Plan& plan, Ensemble& ensemble);
void warn_about_faults(const std::map<std::string, Count>& faults, const Summary& summary, Warnings& warnings);

/// Warns if a sampler's chains have run far out along directions in which the density does not fall. It finds that by
/// moving them further, so they are of no more use afterwards. Every rank calls it.
void warn_if_improper(const Plan& plan, Ensemble& ensemble, Warnings& warnings);

void review_warmup(const Plan& plan, const Adaptation& adaptation, Summary& summary, Warnings& warnings);

}  // namespace lockstep
