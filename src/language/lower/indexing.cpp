#include "language/lower/indexing.hpp"

#include <algorithm>

namespace lockstep::language {
namespace {

/// How one dimension of the source is reached from the result.
struct Axis {
  Id size;
  Id first = 0;  ///< The fixed index, or the start of a range.
  bool kept = true;
  std::optional<Value> list{};
};

/// Within 1 and `last`, so that a chain that is being rejected still reads memory that is its own. NaN gives `last`.
Id clamped(Builder& code, Id index, Id last) {
  if (code.node(index).varying) std::swap(index, last);
  return code.make(Op::kMax, code.make(Op::kMin, index, last), code.integer(1));
}

Id checked_index(Builder& code, Id index, Id size, const std::string& name, Id unless = 0) {
  index = code.convert(index, Sort::kInt);
  Id inside =
      code.make(Op::kAnd, code.make(Op::kLessEqual, code.integer(1), index), code.make(Op::kLessEqual, index, size));
  if (unless != 0) inside = code.make(Op::kOr, inside, unless);
  if (code.node(index).varying || code.node(index).opaque) {
    code.fault(code.make(Op::kNot, inside), "an index is out of range for " + name + ".");
    if (code.node(index).opaque || code.takes_varying_indices) index = clamped(code, index, code.capacity(size));
  } else if (code.node(inside).varying) {
    code.fault(code.make(Op::kNot, inside), "an index is out of range for " + name + ".");
    index = clamped(code, index, code.capacity(size));
  } else {
    code.check(inside, "index {} is out of range for " + name + ", which has size {} there.", index, size);
  }
  return code.sub(index, code.integer(1));
}

Id range_end(Builder& code, const std::optional<Value>& end, Id otherwise) {
  if (!end) return otherwise;
  if (end->type != kIntType) refuse_at(code.where, "the ends of a range must be ints, not {}.", end->type.text());
  return code.convert(end->scalar, Sort::kInt);
}

Axis make_axis(Builder& code, const Subscript& subscript, Id size, const std::string& name, Indices& dims) {
  if (subscript.index) {
    const Value& index = *subscript.index;
    if (index.type == kIntType) return {size, checked_index(code, index.scalar, size, name), false};
    if (index.type.element() != kIntType)
      refuse_at(code.where, "an index of {} must be an int or an array of ints, not {}.", name, index.type.text());
    dims.push_back(index.dims[0]);
    return {size, 0, true, index};
  }
  const Id from = range_end(code, subscript.from, code.integer(1));
  const Id to = range_end(code, subscript.to, size);
  const Id empty = code.make(Op::kLess, to, from);
  checked_index(code, to, size, name, empty);
  const Id first = checked_index(code, from, size, name, empty);
  Id count = code.make(Op::kMax, code.sub(code.add(to, code.integer(1)), from), code.integer(0));
  if (code.node(count).varying) {
    const Id whole = code.capacity(size);
    count = code.varying_size(count, code.node(first).varying ? whole : code.sub(whole, first));
  }
  dims.push_back(count);
  return {size, first};
}

Type result_type(const Type& source, const std::vector<Axis>& axes) {
  Type type = source;
  const auto kept = [&](std::size_t k) { return axes[source.arrays + k].kept; };
  type.arrays = static_cast<int>(
      std::count_if(axes.begin(), axes.begin() + source.arrays, [](const Axis& axis) { return axis.kept; }));
  if (source.form == Form::kMatrix) {
    type.form = kept(0) ? (kept(1) ? Form::kMatrix : Form::kVector) : (kept(1) ? Form::kRowVector : Form::kScalar);
  } else if (source.form != Form::kScalar && !kept(0)) {
    type.form = Form::kScalar;
  }
  return type;
}

Id gather(Builder& code, const Value& value, Indices indices) {
  const auto varying = std::find_if(indices.begin(), indices.end(), [&](Id id) { return code.node(id).varying; });
  if (varying == indices.end() || value.is_addressable) return value.at(indices);
  const Id wanted = *varying;
  return code.sum(value.dims[varying - indices.begin()], Sort::kReal, [&](Id candidate) {
    *varying = candidate;
    return code.select(code.make(Op::kEqual, wanted, candidate), gather(code, value, indices), code.real(0));
  });
}

}  // namespace

Value apply_subscripts(Builder& code, const Value& value, const std::vector<Subscript>& subscripts,
                       const std::string& name, bool addresses) {
  if (subscripts.size() > value.dims.size())
    refuse_at(code.where, "{} has too many indices: it is {}, which takes {}.", name, value.type.text(),
              value.dims.size());
  std::vector<Axis> axes;
  Indices dims;
  Values inputs = {value};
  for (std::size_t k = 0; k < value.dims.size(); ++k) {
    axes.push_back(make_axis(code, k < subscripts.size() ? subscripts[k] : Subscript{}, value.dims[k], name, dims));
    if (k < subscripts.size() && subscripts[k].index) inputs.push_back(*subscripts[k].index);
    if (k < subscripts.size() && subscripts[k].from) inputs.push_back(*subscripts[k].from);
  }
  const Rule element = [&code, value, axes, name, addresses](const Indices& at) {
    Indices source;
    auto next = at.begin();
    for (const Axis& axis : axes) {
      if (axis.list)
        source.push_back(checked_index(code, gather(code, *axis.list, {*next++}), axis.size, name));
      else
        source.push_back(axis.kept ? code.add(axis.first, *next++) : axis.first);
      // A range whose ends vary is gone through under a mask, which may lead past the end.
      const bool may_overrun = axis.kept && !axis.list && code.node(axis.first).varying;
      if (may_overrun && code.takes_varying_indices)
        source.back() = code.sub(clamped(code, code.add(source.back(), code.integer(1)), code.capacity(axis.size)),
                                 code.integer(1));
    }
    return addresses ? value.at(source) : gather(code, value, source);
  };
  Value part = derive(code, result_type(value.type, axes), dims, inputs, element, false);
  part.is_addressable = value.is_addressable;
  return part;
}

Value make_literal(Builder& code, const Values& elements, bool row) {
  if (elements.empty() && !row) refuse_at(code.where, "an array needs at least one element here.");
  Type type = elements.empty() ? kRealType : elements[0].type;
  Indices dims = elements.empty() ? Indices{} : elements[0].dims;
  bool varying = false;
  for (const Value& element : elements) {
    type.integer = type.integer && element.type.integer && !row;
    if (!element.type.fits(type) || (row && !type.is_scalar() && !type.is(Form::kRowVector)))
      refuse_at(code.where, "{} cannot be an element here.", element.type.text());
    dims = same_dims(code, dims, element.dims, "the elements");
    varying = varying || element.varying;
  }
  const Id each = count_of(code, dims);
  const Id count = code.integer(static_cast<double>(elements.size()));
  const Id array = code.declare({.sort = sort_of(type), .varying = varying}, code.mul(count, each));
  Id offset = code.integer(0);
  for (const Value& element : elements) {
    each_index(code, dims, {array}, [&](const Indices& at) {
      const Id value = element.at(at);
      code.store(array, code.add(offset, flat_index(code, dims, at)), value);
    });
    offset = code.add(offset, each);
  }
  dims.insert(dims.begin(), count);
  return view(code, row ? (type.is_scalar() ? kRowType : kMatrixType) : Type{type.integer, type.form, type.arrays + 1},
              dims, array);
}

}  // namespace lockstep::language
