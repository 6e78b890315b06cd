#pragma once

#include "language/lower/value.hpp"

namespace lockstep::language {

/// A single index, an array of them, or else a range whose missing ends are those of the dimension. All count from 1.
struct Subscript {
  std::optional<Value> index;
  std::optional<Value> from;
  std::optional<Value> to;
};

/// `name` is for messages. An index that varies between chains makes a read look at every element. That is not needed
/// if `value` holds `addresses`, which can be computed from any index.
Value apply_subscripts(Builder& code, const Value& value, const std::vector<Subscript>& subscripts,
                       const std::string& name, bool addresses = false);

/// The elements, which must agree in type and size, as an array, or as a row vector or matrix if `row` is set.
Value make_literal(Builder& code, const Values& elements, bool row);

}  // namespace lockstep::language
