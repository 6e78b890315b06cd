// Takes tuples apart. The parser has declared each leaf of a tuple as a variable, such as t.1, and an array of tuples
// as an array for each leaf. Here their uses follow suit, so that only what a function returns is still a tuple.
#pragma once

#include "language/syntax/ast.hpp"

namespace lockstep::language {

/// Also notes what each statement assigns. `library` has the other functions that the program may call.
void expand_tuples(Program& program, const Program& library);

}  // namespace lockstep::language
