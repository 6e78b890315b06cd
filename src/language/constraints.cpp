#include "language/constraints.hpp"

#include <cmath>

#include "language/code.hpp"

namespace lockstep::language {
namespace {

/// A bound is a scalar, or has the shape of the variable or of one element of its array.
Value bound_value(Lowering& lowering, const Expr& expr, double otherwise, const Type& type, const Indices& dims) {
  Builder& code = lowering.code();
  if (expr.absent()) return scalar_value(code, kRealType, code.real(otherwise));
  Value bound = lowering.expression(expr);
  if (bound.type.is_scalar()) return bound;
  const At at(code, expr.where);
  if (bound.type.form != type.form || bound.type.arrays > type.arrays)
    refuse_at(code.where, "{} cannot bound {}.", bound.type.text(), type.text());
  const auto rank = static_cast<long>(bound.dims.size());
  same_dims(code, bound.dims, {dims.end() - rank, dims.end()}, "the bound and the variable");
  return derive(code, {false, type.form, type.arrays}, dims, {bound}, [bound, rank](const Indices& index) {
    return bound.at({index.end() - rank, index.end()});
  });
}

bool is_affine(const Declaration& declared) { return !declared.offset.absent() || !declared.multiplier.absent(); }
bool is_bounded(const Declaration& declared) { return !declared.lower.absent() || !declared.upper.absent(); }

/// Applies the library's `lockstep_bounded` or `lockstep_affine`, with `suffix`, to each element, once.
Value map_elements(Lowering& lowering, const Declaration& declared, const Value& value, const std::string& suffix) {
  if (!is_affine(declared) && !is_bounded(declared)) return value;
  const bool affine = is_affine(declared);
  const Value first =
      bound_value(lowering, affine ? declared.offset : declared.lower, affine ? 0 : -INFINITY, value.type, value.dims);
  const Value second = bound_value(lowering, affine ? declared.multiplier : declared.upper, affine ? 1 : INFINITY,
                                   value.type, value.dims);
  return materialise(lowering.code(),
                     lowering.call((affine ? "lockstep_affine" : "lockstep_bounded") + suffix, {value, first, second}));
}

/// Calls `visit` on each vector or matrix in an array of them, with its number.
void each_member(Builder& code, const Value& value, const std::function<void(const Value&, Id)>& visit) {
  const Indices outer(value.dims.begin(), value.dims.begin() + value.type.arrays);
  each_index(code, outer, {}, [&](const Indices& at) {
    Value member = value;
    for (const Id index : at) member = element_of(code, member, index);
    visit(member, flat_index(code, outer, at));
  });
}

/// Applies `map` to each member, and lays the results of `each` elements end to end.
Id map_members(Builder& code, const Value& value, Id each, bool varying,
               const std::function<Value(const Value&)>& map) {
  const Indices outer(value.dims.begin(), value.dims.begin() + value.type.arrays);
  const Id array = code.declare({.varying = varying, .pinned = true}, code.mul(count_of(code, outer), each));
  each_member(code, value, [&](const Value& member, Id number) {
    const Value mapped = map(member);
    each_index(code, mapped.dims, {}, [&](const Indices& at) {
      const Id element = mapped.at(at);
      code.store(array, code.add(code.mul(number, each), flat_index(code, mapped.dims, at)), element);
    });
  });
  return array;
}

int member_size(const Declaration& declared, int rows, int columns) {
  const std::string& kind = declared.constraint;
  if (kind == "simplex" || kind == "sum_to_zero_vector") return std::max(rows - 1, 0);
  if (kind == "cholesky_factor_corr" || kind == "corr_matrix") return rows * (rows - 1) / 2;
  if (kind == "cholesky_factor_cov" || kind == "cov_matrix")
    return std::max(rows * columns - columns * (columns - 1) / 2, 0);
  return rows;
}

std::vector<int> sizes_of(const Builder& code, const Indices& dims) {
  std::vector<int> sizes;
  for (const Id dim : dims) sizes.push_back(static_cast<int>(code.value_of(dim).value_or(0)));
  return sizes;
}

}  // namespace

int free_size(const Declaration& declared, const std::vector<int>& dims) {
  if (declared.constraint.empty()) return Variable{"", dims}.size();
  const auto own = dims.begin() + declared.type.arrays;
  return Variable{"", {dims.begin(), own}}.size() * member_size(declared, *own, dims.back());
}

std::vector<int> stan_order(const Declaration& declared, const std::vector<int>& dims) {
  const bool triangle = declared.constraint == "corr_matrix";
  const bool by_columns = declared.type.form == Form::kMatrix && (triangle || declared.constraint.empty());
  const int rows = by_columns ? dims[dims.size() - 2] : 1;
  const int columns = by_columns ? dims.back() : 1;
  const int size = free_size(declared, dims);
  std::vector<int> order;
  for (int first = 0; first < size; first = static_cast<int>(order.size()))
    for (int column = 0; column < columns; ++column)
      for (int row = triangle ? column + 1 : 0; row < rows; ++row)
        order.push_back(first + (triangle ? row * (row - 1) / 2 : row * columns) + column);
  return order;
}

Value constrain(Lowering& lowering, const Stmt& declaration, const Indices& dims, const Value& free) {
  Builder& code = lowering.code();
  const Declaration& declared = *declaration.declared;
  const Scoped naming(lowering.subject, declaration.name);
  const auto reshaped = [&](const Type& type, const Indices& shape) {
    return derive(
        code, type, shape, {free},
        [&code, free, shape](const Indices& at) { return free.at({flat_index(code, shape, at)}); }, false);
  };
  if (declared.constraint.empty()) return map_elements(lowering, declared, reshaped(declared.type, dims), "_lp");

  const Indices own(dims.begin() + declared.type.arrays, dims.end());
  Indices shape(dims.begin(), dims.begin() + declared.type.arrays);
  shape.push_back(code.integer(member_size(declared, sizes_of(code, own)[0], sizes_of(code, own).back())));
  const auto map = [&](const Value& member) {
    return lowering.call("lockstep_" + declared.constraint + "_lp",
                         {member, scalar_value(code, kIntType, own[0]), scalar_value(code, kIntType, own.back())});
  };
  const Value members = reshaped({false, Form::kVector, declared.type.arrays}, shape);
  if (declared.type.arrays == 0) return reusable(code, map(members));
  return view(code, declared.type, dims, map_members(code, members, count_of(code, own), true, map));
}

Value unconstrain(Lowering& lowering, const Stmt& declaration, const Value& value) {
  Builder& code = lowering.code();
  const Declaration& declared = *declaration.declared;
  const Scoped naming(lowering.subject, declaration.name);
  if (declared.constraint.empty()) return map_elements(lowering, declared, value, "_free");
  const std::vector<int> dims = sizes_of(code, value.dims);
  const Id each = code.integer(member_size(declared, dims[declared.type.arrays], dims.back()));
  const Id array = map_members(code, value, each, false, [&](const Value& member) {
    return lowering.call("lockstep_" + declared.constraint + "_free", {member});
  });
  return view(code, kVectorType, {code.integer(free_size(declared, dims))}, array);
}

void check_constraint(Lowering& lowering, const Stmt& declaration, const Value& value, const std::string& origin) {
  Builder& code = lowering.code();
  const Declaration& declared = *declaration.declared;
  const At at(code, declaration.where);
  const Scoped naming(lowering.subject, origin + declaration.name);
  if (!declared.constraint.empty())
    each_member(code, value, [&](const Value& member, Id /*number*/) {
      lowering.call("lockstep_" + declared.constraint + "_check", {member});
    });
  for (const bool lower : {true, false}) {
    const Expr& expr = lower ? declared.lower : declared.upper;
    if (expr.absent()) continue;
    const Value bound = bound_value(lowering, expr, 0, value.type, value.dims);
    each_index(code, value.dims, {}, [&](const Indices& index) {
      const Id element = value.at(index);
      const Id limit = bound.at(index);
      lowering.require(lower ? code.make(Op::kLessEqual, limit, element) : code.make(Op::kLessEqual, element, limit),
                       fmt::format("{} must not be {} bound, but is {{}}.", lowering.subject,
                                   lower ? "below its lower" : "above its upper"),
                       element);
    });
  }
}

}  // namespace lockstep::language
