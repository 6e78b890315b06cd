// Indexing a vector by the labels of its elements.
#pragma once

#include "language/formulas.hpp"
#include "language/syntax/ast.hpp"

namespace lockstep::language {

/// Wherever `expr` indexes the result of `labelled` by a number that is one of its labels, puts that element's
/// position.
void resolve_labels(Expr& expr, const Formula& labelled, const Constants& constants);

}  // namespace lockstep::language
