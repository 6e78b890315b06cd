#pragma once

#include "language/syntax/ast.hpp"
#include "language/syntax/lexer.hpp"

namespace lockstep::language {

/// An empty `file` marks lockstep's own library. The result is for `expand_tuples`.
Program parse_program(std::string_view text, const std::string& file, const Includer& includer = {},
                      Dialect dialect = Dialect::kModel);
/// `origin` takes the place of a file's name in messages, as in "--potential".
Expr parse_formula(std::string_view text, const std::string& origin);

}  // namespace lockstep::language
