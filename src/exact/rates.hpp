// Finite chains in continuous time. Each is a `TransitionMatrix` that has a pace.
#pragma once

#include "io/matrix.hpp"

namespace lockstep::exact {

/// The total rate at which a state is left.
double rate_of_leaving(const TransitionMatrix& chain, std::size_t state);
/// Where each state's next jump leads. A state that is never left leads to itself.
TransitionMatrix jump_chain(const TransitionMatrix& chain);
/// The chain as it is seen at multiples of `time`: the exponential of its generator.
TransitionMatrix seen_every(const TransitionMatrix& chain, double time);
std::vector<double> law_at(const TransitionMatrix& chain, std::vector<double> law, double time);

}  // namespace lockstep::exact
