#include "language/lower/operators.hpp"

#include <cmath>

namespace lockstep::language {
namespace {

Id truncated_quotient(Builder& code, Id a, Id b) {
  if (!code.node(a).varying && !code.node(b).varying) return code.make(Op::kDiv, a, b);
  // The half keeps a product with a rounded reciprocal from falling just short of a whole number.
  const Id size = code.make(
      Op::kFloor, code.make(Op::kDiv, code.add(code.make(Op::kAbs, a), code.real(0.5)), code.make(Op::kAbs, b)));
  return code.select(code.make(Op::kLess, code.mul(a, b), code.integer(0)), code.make(Op::kNeg, size), size);
}

Id apply_to_scalars(Builder& code, const std::string& op, Id a, Id b, bool integer) {
  if (op == "==" || op == "!=")
    return op == "==" ? code.make(Op::kEqual, a, b) : code.make(Op::kNot, code.make(Op::kEqual, a, b));
  if (op[0] == '<' || op[0] == '>')
    return code.make(op.size() == 1 ? Op::kLess : Op::kLessEqual, op[0] == '<' ? a : b, op[0] == '<' ? b : a);
  if (op.ends_with('^')) return power(code, a, b);
  a = code.convert(a, integer ? Sort::kInt : Sort::kReal);
  b = code.convert(b, integer ? Sort::kInt : Sort::kReal);
  if (op == "+" || op == "-") return op == "+" ? code.add(a, b) : code.sub(a, b);
  if (op.ends_with('*')) return code.mul(a, b);
  if (!integer) return code.make(Op::kDiv, a, b);
  return op == "%" ? code.sub(a, code.mul(truncated_quotient(code, a, b), b)) : truncated_quotient(code, a, b);
}

/// Vectors are treated as matrices of one row or column.
Value product(Builder& code, Value a, Value b) {
  const bool outer = a.type.is(Form::kVector);
  const bool has_rows = !a.type.is(Form::kRowVector);
  const bool has_columns = !b.type.is(Form::kVector);
  if (a.type.arrays + b.type.arrays > 0 || outer != b.type.is(Form::kRowVector))
    refuse_at(code.where, "{} cannot be multiplied by {}. For products of elements use .*", a.type.text(),
              b.type.text());
  const Id inner =
      outer ? code.integer(1)
            : same_size(code, a.dims.back(), b.dims[0], "the columns on the left of * and the rows on its right");
  if (has_columns) a = reusable(code, a);
  if (has_rows) b = reusable(code, b);
  Indices dims;
  if (has_rows) dims.push_back(a.dims[0]);
  if (has_columns) dims.push_back(b.dims.back());
  const Type type = has_rows ? (has_columns ? kMatrixType : kVectorType) : (has_columns ? kRowType : kRealType);
  return derive(code, type, dims, {a, b}, [=, &code](const Indices& at) {
    if (outer) return code.mul(a.at({at[0]}), b.at({at[1]}));
    return code.sum(inner, Sort::kReal, [&](Id k) {
      const Id left = a.at(has_rows ? Indices{at[0], k} : Indices{k});
      return code.mul(left, b.at(has_columns ? Indices{k, at.back()} : Indices{k}));
    });
  });
}

Value transpose(Builder& code, const Value& a) {
  if (a.type.arrays > 0 || a.type.is_scalar()) refuse_at(code.where, "{} cannot be transposed.", a.type.text());
  const Type type = a.type.is(Form::kMatrix) ? kMatrixType : (a.type.is(Form::kVector) ? kRowType : kVectorType);
  const Rule swapped = [a](const Indices& at) { return a.at({at.rbegin(), at.rend()}); };
  return derive(code, type, {a.dims.rbegin(), a.dims.rend()}, {a}, swapped, false);
}

}  // namespace

Id power(Builder& code, Id base, Id exponent) {
  base = code.convert(base, Sort::kReal);
  const double times = code.value_of(exponent).value_or(NAN);
  if (times < 0 && times >= -8) return code.make(Op::kDiv, code.real(1), power(code, base, code.real(-times)));
  if (times == 0.5) return code.make(Op::kSqrt, base);
  if (!(times >= 0 && times <= 16) || times != std::floor(times)) return code.make(Op::kPow, base, exponent);
  if (times == 0) return code.real(1);
  const Id half = power(code, base, code.real(std::floor(times / 2)));
  return code.mul(code.mul(half, half), std::fmod(times, 2) == 1 ? base : code.real(1));
}

Value apply_binary(Builder& code, const std::string& op, const Value& a, const Value& b, bool formula) {
  const bool compares = op.back() == '=' || op == "<" || op == ">";
  const bool scalars = a.type.is_scalar() && b.type.is_scalar();
  const bool integers = a.type.integer && b.type.integer;
  const bool has_array = a.type.arrays + b.type.arrays > 0;
  if (op == "*" && !a.type.is_scalar() && !b.type.is_scalar()) return product(code, a, b);
  const bool allowed = op.starts_with('%') ? scalars && integers
                                           : scalars || formula || op.ends_with('^') ||
                                                 (!compares && !has_array && (op != "/" || b.type.is_scalar()));
  if (!allowed) refuse_at(code.where, "{} cannot be applied to {} and {}.", op, a.type.text(), b.type.text());
  const bool integer = integers && !op.ends_with('^') && !(formula && op.ends_with('/'));
  return zip(code, {a, b}, compares || integer, op,
             [&code, op, integer](const Indices& x) { return apply_to_scalars(code, op, x[0], x[1], integer); });
}

Value apply_unary(Builder& code, const std::string& op, const Value& a) {
  if (op == "'") return transpose(code, a);
  if (op == "+") return a;
  if (op == "!" && !a.type.is_scalar()) refuse_at(code.where, "! cannot be applied to {}.", a.type.text());
  const Op operation = op == "!" ? Op::kNot : Op::kNeg;
  return zip(code, {a}, op == "!" || a.type.integer, op,
             [&code, operation](const Indices& x) { return code.make(operation, x[0]); });
}

}  // namespace lockstep::language
