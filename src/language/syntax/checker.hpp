// Checks names, scopes and what each block allows, in all of a program, including code that never runs.
// Types and sizes depend on the data, so lowering checks those.
#pragma once

#include "language/syntax/ast.hpp"

namespace lockstep::language {

/// The names of the functions that lockstep supplies.
struct Supplied {
  std::set<std::string> all;
  std::set<std::string> higher_order;  ///< These take a function first.
};

/// Returns notes for the user.
std::vector<std::string> check_program(const Program& program, const Supplied& functions);
void check_formula(const Expr& formula, const std::vector<std::string>& variables, const Supplied& functions);

}  // namespace lockstep::language
