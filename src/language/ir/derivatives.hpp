#pragma once

#include "language/ir/builder.hpp"

namespace lockstep::language {

/// The operands and the result of a node, as the reverse pass holds them.
struct Primal {
  Id a;
  Id b;
  Id result;
};

/// What `adjoint`, of a node's result, gives to its operand number `operand` (0, 1 or 2). 0 if nothing.
Id pull_back(Builder& code, Op op, const Primal& at, int operand, Id adjoint);

}  // namespace lockstep::language
