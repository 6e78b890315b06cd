#pragma once

#include "language/lower/value.hpp"

namespace lockstep::language {

/// Every binary operator but &&, || and division by a matrix. In a `formula`, 1/2 is a half, and arrays take part in
/// arithmetic.
Value apply_binary(Builder& code, const std::string& op, const Value& a, const Value& b, bool formula);
Value apply_unary(Builder& code, const std::string& op, const Value& a);
Id power(Builder& code, Id base, Id exponent);

}  // namespace lockstep::language
