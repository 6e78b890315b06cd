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
  constexpr std::array kForms = {"real", "vector", "row_vector", "matrix", "container", "void", "tuple", "function"};
  const std::string base = integer ? "int" : kForms.at(static_cast<std::size_t>(form));
  return arrays == 0 ? base : fmt::format("array[{}] {}", std::string(arrays - 1, ','), base);
}

const Stmt* find_declaration(const std::vector<Stmt>& block, const std::string& name) {
  for (const Stmt& statement : block)
    if (statement.kind == Stmt::Kind::kDeclare && statement.name == name) return &statement;
  return nullptr;
}

const Expr& root_of(const Expr& target) {
  return target.kind == Expr::Kind::kIndex || target.kind == Expr::Kind::kPart ? root_of(target.args[0]) : target;
}

std::optional<double> literal_value(const Expr& expr) {
  if (expr.kind == Expr::Kind::kInteger || expr.kind == Expr::Kind::kReal) return expr.number;
  if (expr.kind != Expr::Kind::kUnary || expr.text != "-") return {};
  const std::optional<double> size = literal_value(expr.args[0]);
  return size ? std::optional(-*size) : std::nullopt;
}

bool mentions(const Expr& expr, const std::string& name) {
  return (expr.kind == Expr::Kind::kName && expr.text == name) ||
         std::any_of(expr.args.begin(), expr.args.end(), [&](const Expr& arg) { return mentions(arg, name); });
}

bool has_effects(const Expr& expr) {
  const std::string& name = expr.text;
  return (expr.kind == Expr::Kind::kCall &&
          (name.ends_with("_rng") || name.ends_with("_lp") || name.ends_with("_jacobian") || name == "target")) ||
         std::any_of(expr.args.begin(), expr.args.end(), has_effects);
}

void summarise(Stmt& statement) {
  using Kind = Stmt::Kind;
  const bool is_loop =
      statement.kind == Kind::kFor || statement.kind == Kind::kForEach || statement.kind == Kind::kWhile;
  if (statement.kind == Kind::kAssign) {
    const Expr& root = root_of(statement.exprs[0]);
    if (root.kind != Expr::Kind::kName) refuse_at(root.where, "only a variable, or part of one, can be assigned.");
    statement.assigned = {root.text};
  }
  statement.breaks = statement.kind == Kind::kBreak || statement.kind == Kind::kContinue;
  statement.returns = statement.kind == Kind::kReturn;
  for (const Stmt& part : statement.body) {
    statement.assigned.insert(part.assigned.begin(), part.assigned.end());
    statement.breaks = statement.breaks || (part.breaks && !is_loop);
    statement.returns = statement.returns || part.returns;
  }
}

}  // namespace lockstep::language
