// A declaration's constraint, applied to its variable. library/constraints.stan has the mathematics.
#pragma once

#include "language/lower/lowering.hpp"

namespace lockstep::language {

/// How many free numbers a parameter of these sizes has.
int free_size(const Declaration& declared, const std::vector<int>& dims);
/// The parameter for a vector of free numbers. Adds the log Jacobian to the target.
Value constrain(Lowering& lowering, const Stmt& declaration, const Indices& dims, const Value& free);
/// The free numbers for a parameter.
Value unconstrain(Lowering& lowering, const Stmt& declaration, const Value& value);
/// `origin` goes before the variable's name in a message.
void check_constraint(Lowering& lowering, const Stmt& declaration, const Value& value, const std::string& origin = "");

/// For each of Stan's free coordinates of a variable, its place here. Stan takes a matrix by columns.
std::vector<int> stan_order(const Declaration& declared, const std::vector<int>& dims);

}  // namespace lockstep::language
