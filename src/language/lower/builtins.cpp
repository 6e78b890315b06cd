#include "language/lower/builtins.hpp"

#include <algorithm>
#include <cmath>

#include "language/lower/operators.hpp"

namespace lockstep::language {
namespace {

using Result = std::optional<Value>;
using Builtin = std::function<Result(Builder&, const Values&)>;

bool is_line(const Value& value) { return value.type.rank() == 1; }

Result dimension(Builder& code, const Values& args, bool rows) {
  if (args.size() != 1 || args[0].type.arrays > 0 || args[0].type.is_scalar()) return {};
  const bool is_one = args[0].type.is(rows ? Form::kRowVector : Form::kVector);
  return scalar_value(code, kIntType, is_one ? code.integer(1) : (rows ? args[0].dims[0] : args[0].dims.back()));
}

Result dims_of(Builder& code, const Values& args) {
  if (args.size() != 1) return {};
  const Indices dims = args[0].dims;
  return derive(code, {true, Form::kScalar, 1}, {code.integer(static_cast<double>(dims.size()))}, {},
                [&code, dims](const Indices& at) {
                  Id found = code.integer(0);
                  for (std::size_t k = 0; k < dims.size(); ++k)
                    found =
                        code.select(code.make(Op::kEqual, at[0], code.integer(static_cast<double>(k))), dims[k], found);
                  return found;
                });
}

/// Repeats the first argument along new leading dimensions, or along a trailing one if it is a column of a matrix.
Result repeat(Builder& code, const Values& args, Type type) {
  if (args.size() < 2 || type.rank() != args[0].type.rank() + static_cast<int>(args.size()) - 1) return {};
  const Value source = reusable(code, args[0]);
  const bool trailing = type.arrays == 0 && source.type.is(Form::kVector);
  Indices dims;
  for (std::size_t k = 1; k < args.size(); ++k) dims.push_back(size_from(code, args[k], "the number of copies"));
  dims.insert(trailing ? dims.begin() : dims.end(), source.dims.begin(), source.dims.end());
  const Rule element = [&code, source, trailing, type](const Indices& at) {
    const auto rank = static_cast<long>(source.dims.size());
    return code.convert(source.at(trailing ? Indices{at[0]} : Indices(at.end() - rank, at.end())), sort_of(type));
  };
  return derive(code, type, dims, {source}, element, false);
}

Value retyped(Builder& code, const Value& value, const Type& type, const Indices& dims,
              const std::function<Indices(const Indices&)>& place) {
  return derive(
      code, type, dims, {value},
      [=, &code](const Indices& at) { return code.convert(value.at(place(at)), sort_of(type)); }, false);
}

Value as_matrix(Builder& code, const Value& value) {
  const Id one = code.integer(1);
  const bool column = value.type.is(Form::kVector);
  const Indices dims =
      value.dims.size() == 2
          ? value.dims
          : (value.dims.empty() ? Indices{one, one}
                                : (column ? Indices{value.dims[0], one} : Indices{one, value.dims[0]}));
  return retyped(code, value, kMatrixType, dims, [rank = value.dims.size(), column](const Indices& at) {
    return rank == 2 ? at : Indices(rank, at[column ? 0 : 1]);
  });
}

Result to_matrix(Builder& code, const Values& args) {
  if (args.empty() || args[0].type.is_scalar() || args[0].type.rank() > 2 || args.size() == 2 || args.size() > 4)
    return {};
  if (args.size() == 1) return as_matrix(code, args[0]);
  const Value flat = flatten(code, args[0], kVectorType);
  const Indices dims = {size_from(code, args[1], "the number of rows"),
                        size_from(code, args[2], "the number of columns")};
  same_size(code, count_of(code, dims), flat.dims[0], "the matrix and its elements");
  const Id by_columns = args.size() == 4 ? size_from(code, args[3], "the order") : code.integer(1);
  return retyped(code, flat, kMatrixType, dims, [&code, dims, by_columns](const Indices& at) {
    return Indices{
        code.select(by_columns, flat_index(code, {dims[1], dims[0]}, {at[1], at[0]}), flat_index(code, dims, at))};
  });
}

/// Both parts are read at an index that is in range, and the right one is chosen.
Value concatenate(Builder& code, const Value& a, const Value& b, std::size_t axis, const Type& type) {
  Indices dims = a.dims;
  for (std::size_t k = 0; k < dims.size(); ++k)
    dims[k] = k == axis ? code.add(a.dims[k], b.dims[k]) : same_size(code, a.dims[k], b.dims[k], "the parts to append");
  return derive(code, type, dims, {a, b}, [=, &code](const Indices& at) {
    const Id edge = a.dims[axis];
    const Id in_first = code.value_of(b.dims[axis]) == 0
                            ? code.integer(1)
                            : (code.value_of(edge) == 0 ? code.integer(0) : code.make(Op::kLess, at[axis], edge));
    const auto part = [&](const Value& value, Id index) {
      Indices inside = at;
      inside[axis] =
          code.make(Op::kMax, code.make(Op::kMin, index, code.sub(value.dims[axis], code.integer(1))), code.integer(0));
      return code.convert(value.at(inside), sort_of(type));
    };
    if (code.value_of(in_first))
      return code.value_of(in_first) != 0 ? part(a, at[axis]) : part(b, code.sub(at[axis], edge));
    const Id first = part(a, at[axis]);
    return code.select(in_first, first, part(b, code.sub(at[axis], edge)));
  });
}

Result append(Builder& code, const Values& args, bool rows) {
  if (args.size() != 2 || args[0].type.arrays + args[1].type.arrays > 0) return {};
  const Form line = rows ? Form::kVector : Form::kRowVector;
  const auto in_line = [&](const Value& value) { return value.type.is_scalar() || value.type.is(line); };
  const Value joined = concatenate(code, as_matrix(code, args[0]), as_matrix(code, args[1]), rows ? 0 : 1, kMatrixType);
  return in_line(args[0]) && in_line(args[1]) ? flatten(code, joined, {false, line}) : joined;
}

Result append_array(Builder& code, const Values& args) {
  if (args.size() != 2 || args[0].type.arrays == 0) return {};
  Type type = args[0].type;
  type.integer = type.integer && args[1].type.integer;
  if (!args[1].type.fits(type)) return {};
  return concatenate(code, args[0], args[1], 0, type);
}

Builtin on_one(bool (*accepts)(const Value&), std::function<Value(Builder&, const Value&)> make) {
  return [accepts, make = std::move(make)](Builder& code, const Values& args) {
    return args.size() == 1 && accepts(args[0]) ? Result(make(code, args[0])) : std::nullopt;
  };
}

bool is_anything(const Value& /*value*/) { return true; }
bool is_container(const Value& value) { return !value.type.is_scalar(); }
bool is_matrix(const Value& value) { return value.type.is(Form::kMatrix); }

Builtin elementwise(const std::string& name, std::size_t count, bool keeps_integers,
                    const std::function<Id(Builder&, const Indices&)>& apply) {
  return [=](Builder& code, const Values& args) -> Result {
    if (args.size() != count) return {};
    const bool integer = keeps_integers && std::all_of(args.begin() + (count == 3 ? 1 : 0), args.end(),
                                                       [](const Value& arg) { return arg.type.integer; });
    return zip(code, args, integer, name, [&code, apply](const Indices& x) { return apply(code, x); });
  };
}

void add_primitives(std::map<std::string, Builtin>& table) {
  const auto add = [&](const std::string& name, Op op, std::size_t count, bool keeps_integers = false) {
    table[name] = elementwise(name, count, keeps_integers, [=](Builder& code, Indices x) {
      x.resize(3);
      return code.make(op, keeps_integers ? x[0] : code.convert(x[0], Sort::kReal), x[1], x[2]);
    });
  };
  for (auto op = Op::kSqrt; op <= Op::kLogSumExp; op = static_cast<Op>(static_cast<int>(op) + 1))
    add(function_name(op), op, op < Op::kPow ? 1 : 2);
  table["pow"] = elementwise("pow", 2, false, [](Builder& code, const Indices& x) { return power(code, x[0], x[1]); });
  add("abs", Op::kAbs, 1, true);
  add("fabs", Op::kAbs, 1);
  add("floor", Op::kFloor, 1);
  add("min", Op::kMin, 2, true);
  add("max", Op::kMax, 2, true);
  add("lockstep_pick", Op::kSelect, 3, true);  // Evaluates both choices.
  add("lockstep_detach", Op::kDetach, 1);      // Has no gradient.
  table["lockstep_whole"] = on_one(is_anything, [](Builder& code, const Value& x) {
    return zip(code, {x}, true, "to_int",
               [&code](const Indices& element) { return code.convert(element[0], Sort::kInt); });
  });
  table["lockstep_is_data"] = on_one(is_anything, [](Builder& code, const Value& x) {
    return scalar_value(code, kIntType, code.integer(x.varying ? 0 : 1));
  });
  for (const auto& [name, number] :
       {std::pair{"positive_infinity", INFINITY}, {"negative_infinity", -INFINITY}, {"not_a_number", NAN}})
    table[name] = [value = number](Builder& code, const Values& args) {
      return args.empty() ? Result(scalar_value(code, kRealType, code.real(value))) : std::nullopt;
    };
}

void add_sizes(std::map<std::string, Builtin>& table) {
  table["rows"] = [](Builder& code, const Values& args) { return dimension(code, args, true); };
  table["cols"] = [](Builder& code, const Values& args) { return dimension(code, args, false); };
  table["dims"] = dims_of;
  table["num_elements"] = on_one(
      is_anything, [](Builder& code, const Value& x) { return scalar_value(code, kIntType, count_of(code, x.dims)); });
  table["size"] = on_one(is_anything, [](Builder& code, const Value& x) {
    return scalar_value(code, kIntType, x.type.arrays > 0 ? x.dims[0] : count_of(code, x.dims));
  });
  table["sum"] = on_one(
      is_anything, [](Builder& code, const Value& x) { return scalar_value(code, {x.type.integer}, sum_of(code, x)); });
}

void add_shapes(std::map<std::string, Builtin>& table) {
  for (const auto& [name, shape] :
       {std::pair{"vector", kVectorType}, {"row_vector", kRowType}, {"matrix", kMatrixType}}) {
    table[std::string("rep_") + name] = [type = shape](Builder& code, const Values& args) {
      return repeat(code, args, type);
    };
    table[std::string("to_") + name] =
        on_one(is_container, [type = shape](Builder& code, const Value& x) { return flatten(code, x, type); });
  }
  table["to_matrix"] = to_matrix;
  table["rep_array"] = [](Builder& code, const Values& args) -> Result {
    if (args.empty()) return {};
    return repeat(code, args,
                  {args[0].type.integer, args[0].type.form, args[0].type.arrays + static_cast<int>(args.size()) - 1});
  };
  table["to_array_1d"] = on_one(is_container, [](Builder& code, const Value& x) {
    return flatten(code, x, {x.type.integer, Form::kScalar, 1});
  });
  table["to_array_2d"] = on_one(is_matrix, [](Builder& code, const Value& x) {
    return retyped(code, x, {false, Form::kScalar, 2}, x.dims, [](const Indices& at) { return at; });
  });
  table["append_row"] = [](Builder& code, const Values& args) { return append(code, args, true); };
  table["append_col"] = [](Builder& code, const Values& args) { return append(code, args, false); };
  table["append_array"] = append_array;
  table["reverse"] = on_one(is_container, [](Builder& code, const Value& x) {
    return retyped(code, x, x.type, x.dims, [&code, size = x.dims[0]](Indices at) {
      at[0] = code.sub(code.sub(size, code.integer(1)), at[0]);
      return at;
    });
  });
  table["diagonal"] = on_one(is_matrix, [](Builder& code, const Value& x) {
    return retyped(code, x, kVectorType, {code.make(Op::kMin, x.dims[0], x.dims[1])}, [](const Indices& at) {
      return Indices{at[0], at[0]};
    });
  });
  table["diag_matrix"] = on_one(is_line, [](Builder& code, const Value& given) {
    const Value x = reusable(code, given);
    return derive(code, kMatrixType, {x.dims[0], x.dims[0]}, {x}, [&code, x](const Indices& at) {
      return code.select(code.make(Op::kEqual, at[0], at[1]), x.at({at[0]}), code.real(0));
    });
  });
  // 1, 2, ..., n.
  table["lockstep_count"] = on_one(is_anything, [](Builder& code, const Value& n) {
    return derive(
        code, {true, Form::kScalar, 1}, {size_from(code, n, "the size")}, {},
        [&code](const Indices& at) { return code.add(at[0], code.integer(1)); }, false);
  });
  // The elements of the second, with the type of the first.
  table["lockstep_like"] = [](Builder& code, const Values& args) {
    return args.size() == 2 && is_line(args[0]) ? Result(flatten(code, args[1], args[0].type)) : std::nullopt;
  };
}

const std::map<std::string, Builtin>& builtins() {
  static const std::map<std::string, Builtin> kTable = [] {
    std::map<std::string, Builtin> table;
    add_primitives(table);
    add_sizes(table);
    add_shapes(table);
    return table;
  }();
  return kTable;
}

}  // namespace

std::optional<Value> call_builtin(Builder& code, const std::string& name, const Values& args) {
  const auto found = builtins().find(name);
  return found == builtins().end() ? std::nullopt : found->second(code, args);
}

std::vector<std::string> builtin_names() {
  std::vector<std::string> names;
  for (const auto& [name, builtin] : builtins()) names.push_back(name);
  return names;
}

}  // namespace lockstep::language
