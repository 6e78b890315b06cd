// Checks names, scopes and what each block allows, in all of a program, including code that never runs.
// Types and sizes depend on the data, so lowering checks those.
#pragma once

#include "language/syntax/ast.hpp"

namespace lockstep::language {

/// `functions` holds the name of every function that lockstep supplies. Returns notes for the user.
std::vector<std::string> check_program(const Program& program, const std::set<std::string>& functions);
void check_formula(const Expr& formula, const std::vector<std::string>& variables,
                   const std::set<std::string>& functions);

}  // namespace lockstep::language
