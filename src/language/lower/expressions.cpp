#include <algorithm>

#include "base/limits.hpp"
#include "language/lower/lowering.hpp"
#include "language/lower/operators.hpp"

namespace lockstep::language {
namespace {

bool is_plain(const Expr& expr) { return expr.args.empty() && expr.kind != Expr::Kind::kCall; }

bool cannot_fail(const Expr& expr) {
  return expr.kind != Expr::Kind::kCall && expr.kind != Expr::Kind::kIndex &&
         expr.text.find_first_of("/%\\") == std::string::npos &&
         std::all_of(expr.args.begin(), expr.args.end(), cannot_fail);
}

}  // namespace

Value Lowering::expression(const Expr& expr) {
  const At at(code_, expr.where);
  const Scoped deeper(nesting_, nesting_ + 1);
  if (nesting_ > 6 * limits::kNesting) refuse_at(code_.where, "{}", kNestedTooDeeply);
  switch (expr.kind) {
    case Expr::Kind::kInteger:
      return scalar_value(code_, kIntType, code_.integer(expr.number));
    case Expr::Kind::kReal:
      return scalar_value(code_, kRealType, code_.real(expr.number));
    case Expr::Kind::kName:
      return value_of(expr.text);
    case Expr::Kind::kUnary:
      return apply_unary(code_, expr.text, expression(expr.args[0]));
    case Expr::Kind::kBinary:
      return binary(expr);
    case Expr::Kind::kRow:
    case Expr::Kind::kArray:
      return make_literal(code_, arguments(expr), expr.kind == Expr::Kind::kRow);
    case Expr::Kind::kTernary:
      return ternary(expr);
    case Expr::Kind::kTuple:
      return {.type = {false, Form::kTuple}, .parts = arguments(expr)};
    case Expr::Kind::kPart: {
      const Value tuple = expr.args[0].kind == Expr::Kind::kCall ? call(expr.args[0]) : expression(expr.args[0]);
      if (expr.number >= static_cast<double>(tuple.parts.size()))
        refuse_at(code_.where, "overloads of a function must return tuples of one form.");
      return tuple.parts[static_cast<std::size_t>(expr.number)];
    }
    case Expr::Kind::kIndex: {
      Value indexed = expression(expr.args[0]);
      if (formula_ && indexed.type.is_scalar())
        indexed = make_literal(code_, {indexed}, false);  // x[1] in one dimension.
      const Expr& root = root_of(expr);
      return apply_subscripts(code_, indexed, subscripts(expr),
                              root.kind == Expr::Kind::kName ? root.text : "this value");
    }
    case Expr::Kind::kCall: {
      Value result = call(expr);
      if (result.type.form == Form::kVoid) refuse_at(code_.where, "{} returns nothing.", expr.text);
      if (result.type.form == Form::kTuple && formula_) refuse_at(code_.where, "a formula cannot use tuples.");
      return result;
    }
    default:
      refuse_at(code_.where, "expected a value.");
  }
}

Value Lowering::ternary(const Expr& expr) {
  const Id test = condition(expr.args[0]);
  const auto side = [&](int which) { return [&, which] { return expression(expr.args[which]); }; };
  if (is_plain(expr.args[1]) && is_plain(expr.args[2]) && !code_.value_of(test))
    return call("lockstep_pick", {scalar_value(code_, kIntType, test), side(1)(), side(2)()});
  const Value chosen = choice(test, side(1), side(2));
  const bool widens =
      chosen.type.integer && code_.value_of(test) && !is_integer(expr.args[code_.value_of(test) == 0 ? 1 : 2]);
  return widens ? promote(code_, chosen, {false, chosen.type.form, chosen.type.arrays}) : chosen;
}

Value Lowering::binary(const Expr& expr) {
  const std::string& op = expr.text;
  if (op == "&&" || op == "||") {
    const Id left = condition(expr.args[0]);
    const auto right = [&] { return scalar_value(code_, kIntType, condition(expr.args[1])); };
    // The library's conditions are safe to evaluate whole, and then they cost no branch.
    if (expr.where.file ? code_.node(left).varying && cannot_fail(expr.args[1]) : !code_.value_of(left))
      return scalar_value(code_, kIntType, code_.make(op == "&&" ? Op::kAnd : Op::kOr, left, right().scalar));
    const auto settled = [&] { return scalar_value(code_, kIntType, code_.integer(op == "&&" ? 0 : 1)); };
    return choice(op == "&&" ? left : code_.make(Op::kNot, left), right, settled);
  }
  const Values sides = arguments(expr);
  const Scoped from(caller_, key_of(&expr));
  if (op == "\\") return call("mdivide_left", sides);
  if (op == "/" && sides[1].type.is(Form::kMatrix) && !sides[0].type.is_scalar()) return call("mdivide_right", sides);
  if (exact_ints && sides[0].type == kIntType && sides[1].type == kIntType && (sides[0].varying || sides[1].varying))
    for (const Value& side : sides) exact_ints->check_operand(side.scalar, op);
  return apply_binary(code_, op, sides[0], sides[1], formula_);
}

Value Lowering::choice(Id condition, const std::function<Value()>& yes, const std::function<Value()>& no) {
  if (code_.value_of(condition)) return code_.value_of(condition) != 0 ? yes() : no();
  const std::array tests = {condition, code_.make(Op::kNot, condition)};
  const bool masked = code_.node(condition).varying;
  Slot slot{code_.depth(), code_.mask};
  Values scalars;
  for (const Id test : tests) {
    when(test, {}, [&] {
      const Value value = test == tests[0] ? yes() : no();
      masked&& value.type.is_scalar() ? scalars.push_back(value) : deliver(slot, value);
    });
  }
  if (scalars.size() == 1) refuse_at(code_.where, "one branch gives a number and the other a container.");
  if (scalars.empty()) return collect(slot);
  return scalar_value(code_, {scalars[0].type.integer && scalars[1].type.integer},
                      code_.select(condition, scalars[0].scalar, scalars[1].scalar));
}

std::vector<Subscript> Lowering::subscripts(const Expr& indexed) {
  const auto optional = [&](const Expr& expr) {
    return expr.absent() ? std::nullopt : std::optional(expression(expr));
  };
  std::vector<Subscript> all;
  for (auto given = indexed.args.begin() + 1; given != indexed.args.end(); ++given) {
    if (given->kind == Expr::Kind::kRange)
      all.push_back({{}, optional(given->args[0]), optional(given->args[1])});
    else
      all.push_back({expression(*given), {}, {}});
  }
  return all;
}

Values Lowering::arguments(const Expr& call) {
  Values values;
  for (const Expr& arg : call.args) values.push_back(expression(arg));
  return values;
}

}  // namespace lockstep::language
