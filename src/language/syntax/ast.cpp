#include "language/syntax/ast.hpp"

#include <algorithm>

namespace lockstep::language {

Type Type::element() const {
  if (arrays > 0) return {integer, form, arrays - 1};
  return form == Form::kMatrix ? kRowType : kRealType;
}

bool Type::fits(const Type& wanted) const {
  if (wanted.form == Form::kSequence) return !is_scalar();
  return form == wanted.form && arrays == wanted.arrays && (integer || !wanted.integer);
}

std::string Type::text() const {
  constexpr std::array kForms = {"real", "vector", "row_vector", "matrix", "container", "void"};
  const std::string base = integer ? "int" : kForms.at(static_cast<std::size_t>(form));
  return arrays == 0 ? base : fmt::format("array[{}] {}", std::string(arrays - 1, ','), base);
}

const Expr& root_of(const Expr& target) { return target.kind == Expr::Kind::kIndex ? root_of(target.args[0]) : target; }

bool mentions(const Expr& expr, const std::string& name) {
  return (expr.kind == Expr::Kind::kName && expr.text == name) ||
         std::any_of(expr.args.begin(), expr.args.end(), [&](const Expr& arg) { return mentions(arg, name); });
}

}  // namespace lockstep::language
