#pragma once

#include "language/syntax/expression_parser.hpp"

namespace lockstep::language {

/// Recursive descent as far as types. One that is no tuple has a single leaf, with an empty path.
class TypeParser : public ExpressionParser {
 public:
  using ExpressionParser::ExpressionParser;

 protected:
  bool sees_type() const;
  [[noreturn]] void refuse_type() const;
  Token new_name();
  /// As in the heading of a function.
  Leaves<Type> unsized_type();
  Leaves<Declaration> sized_type();

 private:
  Type base_type();
  int unsized_dimensions();
  void bounds(Declaration& declared);
  Declaration sized_leaf();
  template <class T>
  Leaves<T> tuple_of(Leaves<T> (TypeParser::*part)());
};

}  // namespace lockstep::language
