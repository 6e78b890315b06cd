// Chains that agree with each other may all be wrong. Where theory gives the answer, it shows that.
#pragma once

#include "stats/causes.hpp"
#include "stats/summarise.hpp"

namespace lockstep {

/// Warns `trapped` about the observables whose verdict is `agree`, but whose figures contradict their exact values.
void compare_with_exact(const std::vector<Findings>& findings, Summary& summary, Warnings& warnings);

}  // namespace lockstep
