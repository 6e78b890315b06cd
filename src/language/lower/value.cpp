#include "language/lower/value.hpp"

namespace lockstep::language {
namespace {

void each_index_from(Builder& code, const Indices& dims, const std::vector<Id>& written, Indices& indices,
                     const std::function<void(const Indices&)>& body) {
  if (indices.size() == dims.size()) return body(indices);
  code.loop(code.integer(0), dims[indices.size()], written, [&](Id counter) {
    indices.push_back(counter);
    each_index_from(code, dims, written, indices, body);
    indices.pop_back();
  });
}

}  // namespace

Value scalar_value(Builder& code, const Type& type, Id node) {
  // A truth stays one until it is used as a number, so that conditions need no conversions.
  if (!type.integer || code.node(node).sort != Sort::kBool) node = code.convert(node, sort_of(type));
  return {.type = type, .scalar = node, .varying = code.node(node).varying};
}

Value derive(Builder& code, const Type& type, Indices dims, const Values& inputs, Rule rule, bool computed) {
  if (type.is_scalar()) return scalar_value(code, type, rule({}));
  Value value{.type = type, .dims = std::move(dims), .computed = computed};
  value.rule =
      std::make_shared<const Rule>([&code, where = code.where, rule = std::move(rule)](const Indices& indices) {
        const At at(code, where);
        return rule(indices);
      });
  for (const Id dim : value.dims) value.varying = value.varying || code.node(dim).varying;
  for (const Value& input : inputs) {
    value.varying = value.varying || input.varying;
    value.computed = value.computed || input.computed;
    value.reads.insert(input.reads.begin(), input.reads.end());
  }
  return value;
}

Value view(Builder& code, const Type& type, const Indices& dims, Id array, int offset) {
  const Rule load = [&code, type, dims, array, offset](const Indices& indices) {
    const Id loaded = code.load(array, code.add(flat_index(code, dims, indices), code.integer(offset)));
    return code.convert(loaded, sort_of(type));
  };
  Value value = derive(code, type, dims, {}, load, false);
  value.varying = value.varying || (!type.is_scalar() && code.array(array).varying);
  constexpr int kExactIndices = 1 << 24;  // An index that varies is a real, perhaps of 32 bits.
  value.is_addressable = code.takes_varying_indices && code.array(array).capacity <= kExactIndices;
  return value;
}

Value materialise(Builder& code, const Value& value) {
  if (value.type.is_scalar()) return value;
  const Id array = code.declare({.sort = sort_of(value.type), .varying = value.varying}, count_of(code, value.dims));
  each_index(code, value.dims, {array}, [&](const Indices& indices) {
    const Id element = value.at(indices);
    code.store(array, flat_index(code, value.dims, indices), element);
  });
  return view(code, value.type, value.dims, array);
}

Value reusable(Builder& code, const Value& value) { return value.computed ? materialise(code, value) : value; }

Value promote(Builder& code, const Value& value, const Type& type) {
  if (type.form == Form::kSequence || value.type.integer == type.integer) return value;
  const Rule convert = [&code, value](const Indices& indices) { return code.convert(value.at(indices), Sort::kReal); };
  return derive(code, type, value.dims, {value}, convert, false);
}

Value flatten(Builder& code, const Value& value, const Type& type) {
  const Rule element = [&code, value, type](const Indices& flat) {
    const std::size_t rank = value.dims.size();
    Indices indices(rank);
    Id rest = flat[0];
    for (std::size_t k = 0; k < rank; ++k) {
      const std::size_t dim = value.type.form == Form::kMatrix && k < 2 ? rank - 2 + k : rank - 1 - k;
      indices[dim] = k + 1 == rank ? rest : code.make(Op::kMod, rest, value.dims[dim]);
      if (k + 1 < rank) rest = code.make(Op::kDiv, rest, value.dims[dim]);
    }
    return code.convert(value.at(indices), sort_of(type));
  };
  return derive(code, type, {count_of(code, value.dims)}, {value}, element, false);
}

Value element_of(Builder& code, const Value& value, Id index) {
  const Rule element = [value, index](Indices indices) {
    indices.insert(indices.begin(), index);
    return value.at(indices);
  };
  Value part = derive(code, value.type.element(), {value.dims.begin() + 1, value.dims.end()}, {value}, element, false);
  part.is_addressable = value.is_addressable;
  return part;
}

Value zip(Builder& code, const Values& args, bool integer, const std::string& what,
          std::function<Id(const Indices&)> function) {
  Type type = kRealType;
  Indices dims;
  for (const Value& arg : args) {
    if (arg.type.is_scalar()) continue;
    if (!type.is_scalar() && (type.form != arg.type.form || type.arrays != arg.type.arrays))
      refuse_at(code.where, "{} cannot combine {} with {}.", what, type.text(), arg.type.text());
    dims = type.is_scalar() ? arg.dims : same_dims(code, dims, arg.dims, "the operands of " + what);
    type = arg.type;
  }
  type.integer = integer && type.form == Form::kScalar;
  return derive(code, type, dims, args, [&code, args, type, function = std::move(function)](const Indices& indices) {
    Indices elements;
    for (const Value& arg : args) elements.push_back(arg.at(indices));
    const Id result = function(elements);
    return type.is_scalar() ? result : code.convert(result, sort_of(type));
  });
}

Id count_of(Builder& code, const Indices& dims) {
  Id count = code.integer(1);
  for (const Id dim : dims) count = code.mul(count, dim);
  return count;
}

Id flat_index(Builder& code, const Indices& dims, const Indices& indices) {
  Id flat = code.integer(0);
  for (std::size_t k = 0; k < dims.size(); ++k) flat = code.add(code.mul(flat, dims[k]), indices[k]);
  return flat;
}

void each_index(Builder& code, const Indices& dims, const std::vector<Id>& written,
                const std::function<void(const Indices&)>& body) {
  Indices indices;
  each_index_from(code, dims, written, indices, body);
}

Id sum_of(Builder& code, const Value& value) {
  if (value.type.is_scalar()) return value.scalar;
  return code.sum(value.dims[0], sort_of(value.type),
                  [&](Id index) { return sum_of(code, element_of(code, value, index)); });
}

Id same_size(Builder& code, Id a, Id b, const std::string& what) {
  if (a != b) code.check(code.make(Op::kEqual, a, b), what + " differ in size: {} and {}.", a, b);
  const bool both_vary = code.node(a).varying && code.node(b).varying;
  if (both_vary) return a == b ? a : code.varying_size(a, code.make(Op::kMin, code.capacity(a), code.capacity(b)));
  if (code.node(a).varying) std::swap(a, b);
  if (code.node(b).varying) {
    code.check(code.make(Op::kLessEqual, a, code.capacity(b)), what + " differ in size: {} and at most {}.", a,
               code.capacity(b));
    return a;
  }
  return code.node(b).depth < code.node(a).depth || code.value_of(b) ? b : a;
}

Indices same_dims(Builder& code, const Indices& a, const Indices& b, const std::string& what) {
  Indices dims;
  for (std::size_t k = 0; k < a.size(); ++k) dims.push_back(same_size(code, a[k], b[k], what));
  return dims;
}

Id size_from(Builder& code, const Value& value, const std::string& what) {
  if (value.type != kIntType) refuse_at(code.where, "{} must be an int, not {}.", what, value.type.text());
  if (code.is_varying_size(value.scalar)) return value.scalar;
  if (value.varying)
    refuse_at(code.where, "{} depends on a parameter or a random number, which is not supported.", what);
  const Id size = code.convert(value.scalar, Sort::kInt);
  code.check(code.make(Op::kLessEqual, code.integer(0), size), what + " is {}, and cannot be negative.", size);
  return size;
}

}  // namespace lockstep::language
