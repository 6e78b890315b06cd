#pragma once

#include "io/inputs.hpp"
#include "io/matrix.hpp"
#include "lockstep/job.hpp"

namespace lockstep {

/// The law of the first state: from --init, which may be a state's name or number, "stationary", "uniform", or a file
/// of weights. Without it, chains begin in state `otherwise`. What is left out of a file goes into `notes`.
std::vector<double> initial_law(const std::string& init, const TransitionMatrix& chain, Inputs& inputs,
                                std::vector<std::string>& notes, std::size_t otherwise = 0);

/// The matrix that is the job's subject, of probabilities or of rates.
TransitionMatrix read_chain(const Job& job, Inputs& inputs);

}  // namespace lockstep
