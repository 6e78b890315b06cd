// Whether a program's normalising constant is its marginal likelihood.
#pragma once

#include "language/syntax/ast.hpp"

namespace lockstep::language {

/// Notes on the parameters that have no prior, or one that their bounds cut short.
std::vector<std::string> doubts_about_evidence(const Program& program);

}  // namespace lockstep::language
