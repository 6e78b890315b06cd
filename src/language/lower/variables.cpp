// Declarations and assignments. A variable that is given its value once stays lazy, and takes no storage.
#include <algorithm>
#include <cmath>

#include "language/lower/lowering.hpp"
#include "language/lower/operators.hpp"

namespace lockstep::language {
namespace {

/// Up to this size storage is cheap, and an element is never computed twice.
constexpr double kSmall = 1024;

/// The assignment in `for (n in 1:N) v[n] = ...;`, if the statement has that shape.
const Stmt* elementwise_definition(const Stmt& loop) {
  if (loop.kind != Stmt::Kind::kFor) return nullptr;
  const Stmt* inner = loop.body.data();
  while (inner->kind == Stmt::Kind::kBlock && inner->body.size() == 1) inner = inner->body.data();
  if (inner->kind != Stmt::Kind::kAssign || !inner->name.empty() || has_effects(inner->exprs[1])) return nullptr;
  const Expr& target = inner->exprs[0];
  const bool fits = target.kind == Expr::Kind::kIndex && target.args.size() == 2 &&
                    target.args[0].kind == Expr::Kind::kName && target.args[1].kind == Expr::Kind::kName &&
                    target.args[1].text == loop.name;
  return fits && !mentions(inner->exprs[1], target.args[0].text) ? inner : nullptr;
}

bool is_whole_assignment(const Stmt& statement) {
  return statement.kind == Stmt::Kind::kAssign && statement.name.empty() &&
         statement.exprs[0].kind == Expr::Kind::kName;
}

/// Of the same type, and made of constants alone, so that it can be used outside the block that `value` belongs to.
Value zero_like(Builder& code, const Value& value) {
  Value zero = derive(code, value.type, Indices(value.dims.size(), code.integer(0)), {},
                      [&code](const Indices&) { return code.integer(0); });
  for (const Value& part : value.parts) zero.parts.push_back(zero_like(code, part));
  return zero;
}

}  // namespace

std::size_t Lowering::key_of(const void* node, std::size_t part) const {
  const std::size_t mixed = (frame_->path ^ reinterpret_cast<std::size_t>(node)) * 0x9E3779B97F4A7C15 + part;
  return (mixed ^ (mixed >> 29)) * 0xBF58476D1CE4E5B9;
}

void Lowering::bind(const std::string& name, Value value) { frame_->variables[name] = {std::move(value)}; }
Value Lowering::value_of(const std::string& name) { return read(frame_->variables.at(name)); }

void Lowering::bind_state(const std::string& name, const Type& type, const Indices& dims, int offset) {
  const Id storage = code_.module().add(Array{.kind = Array::Kind::kState, .varying = true, .offset = offset});
  frame_->variables[name] = {{type, dims}, storage};
}

/// An int that is the same for all chains is a true int, unless it is stored with others that vary.
void Lowering::check_int(const Variable& variable, Id value, const std::string& name) {
  if (!exact_ints || !variable.value.type.integer) return;
  if (!code_.node(value).varying && !code_.array(variable.storage).varying) return;
  const bool in_library = frame_->function != nullptr && !frame_->function->where.file;
  exact_ints->check_stored(value, in_library ? "within " + subject : name);
}

Lowering::Variable Lowering::allocate(const Type& type, const Indices& dims, std::size_t key, bool pinned, int depth) {
  const Array array{.sort = sort_of(type), .varying = hints_.varying.contains(key), .pinned = pinned};
  return {{type, dims},
          code_.declare(array, count_of(code_, dims), depth),
          code_.mask,
          depth < 0 ? code_.depth() : depth,
          key};
}

Value Lowering::read(const Variable& variable) {
  if (variable.storage == 0) return variable.value;
  Value value = view(code_, variable.value.type, variable.value.dims, variable.storage);
  if (!value.type.is_scalar()) value.reads.insert(variable.storage);
  return value;
}

bool Lowering::is_stable(const Value& value) const {
  return std::includes(frozen_.begin(), frozen_.end(), value.reads.begin(), value.reads.end());
}

Value Lowering::keep(const Value& value, std::size_t key, bool must_be_stable) {
  if (value.type.is_scalar()) return value;
  if (hints_.stored.contains(key) || (must_be_stable && !is_stable(value))) return materialise(code_, value);
  if (!value.computed) return value;
  double size = 1;
  for (const Id dim : value.dims) size *= code_.value_of(dim).value_or(16);
  const double allowed = size <= kSmall ? size : 4 * size;
  Value counting = value;
  counting.rule = std::make_shared<const Rule>(
      [this, value, key, allowed, depth = code_.depth(), reads = std::make_shared<double>(0)](const Indices& at) {
        *reads += code_.trips_since(depth);
        if (*reads > allowed && hints_.stored.insert(key).second) hints_.changed = true;
        // This pass is lost anyway, so the cheapest stand-in will do, and nested variables cannot multiply the work.
        if (*reads > allowed)
          return code_.load(
              code_.declare({.sort = sort_of(value.type), .varying = value.varying, .zeroed = true}, code_.integer(1)),
              code_.integer(0));
        return value.at(at);
      });
  return counting;
}

Indices Lowering::declared_dims(const Stmt& declaration) {
  Indices dims;
  for (const Expr& expr : declaration.declared->dims) {
    const Value given = expression(expr);
    const At at(code_, expr.where);
    const Id size = size_from(code_, given, "the size of " + declaration.name);
    const bool can_evaluate =
        !given.varying && !code_.value_of(size) && code_.depth() == 0 && evaluate_now && !hints_.changed;
    dims.push_back(can_evaluate ? code_.integer(evaluate_now(size)) : size);
  }
  return dims;
}

Value Lowering::conformed(const Value& value, const Type& type, const Indices& dims, const std::string& name) {
  if (!value.type.fits(type))
    refuse_at(code_.where, "{} is {}, and cannot be given {}.", name, type.text(), value.type.text());
  Value promoted = promote(code_, value, type);
  promoted.dims = same_dims(code_, dims, value.dims, name + " and its new value");
  return promoted;
}

void Lowering::declare(const Stmt& statement, const Stmt* end) {
  const Type& type = statement.declared->type;
  const Indices dims = declared_dims(statement);
  const std::size_t key = key_of(&statement);
  const auto assigns = [&](const Stmt& later) { return later.assigned.contains(statement.name); };
  const auto assignments = std::count_if(&statement + 1, end, assigns);
  std::optional<Value> initial;
  if (!statement.exprs.empty()) initial = conformed(expression(statement.exprs[0]), type, dims, statement.name);

  Variable variable;
  const Stmt* first = std::find_if(&statement + 1, end, assigns);
  if (initial && assignments == 0) {
    variable.value = keep(*initial, key);
    if (type.is_scalar()) check_int(variable, initial->scalar, statement.name);
  } else if (!initial && assignments == 1 && !type.integer &&
             (is_whole_assignment(*first) || elementwise_definition(*first) != nullptr)) {
    variable = {derive(
                    code_, type, dims, {}, [this](const Indices&) { return code_.real(NAN); }, false),
                0,
                0,
                0,
                key,
                true};
  } else {
    variable = allocate(type, dims, key);
    if (initial)
      each_index(code_, dims, {variable.storage}, [&](const Indices& at) {
        const Id element = initial->at(at);
        check_int(variable, element, statement.name);
        write(variable, flat_index(code_, dims, at), element);
      });
  }
  frame_->variables[statement.name] = std::move(variable);
}

/// If the statement is the one that a variable awaits, either makes it that variable's rule or gives it storage.
bool Lowering::define_lazily(const Stmt& statement) {
  const auto found =
      statement.assigned.size() == 1 ? frame_->variables.find(*statement.assigned.begin()) : frame_->variables.end();
  if (found == frame_->variables.end() || !found->second.awaited) return false;
  const std::string name = found->first;
  const Value shape = found->second.value;
  const std::size_t key = found->second.key;
  if (is_whole_assignment(statement)) {
    bind(name, keep(conformed(expression(statement.exprs[1]), shape.type, shape.dims, name), key));
    return true;
  }
  const Stmt* assignment = elementwise_definition(statement);
  Frame captured{frame_->function, frame_->path, frame_->unnormalised};
  Values inputs;
  for (const auto& [other, variable] : frame_->variables) {
    if (!mentions(assignment->exprs[1], other)) continue;
    inputs.push_back(read(variable));
    captured.variables[other] = {inputs.back()};
  }
  const auto known = [&](const Expr& expr) {
    return has_effects(expr) ? std::nullopt : code_.value_of(expression(expr).scalar);
  };
  const std::optional<double> size = code_.value_of(shape.dims.size() == 1 ? shape.dims[0] : 0);
  if (size <= kSmall || known(statement.exprs[0]) != 1 || known(statement.exprs[1]) != size) {
    frame_->variables[name] = allocate(shape.type, shape.dims, key);
    return false;
  }
  const Rule element = [this, captured, assignment, counter = statement.name, name](const Indices& at) {
    Frame frame = captured;
    const Scoped inside(frame_, &frame);
    bind(counter, scalar_value(code_, kIntType, code_.add(at[0], code_.integer(1))));
    return conformed(expression(assignment->exprs[1]), kRealType, {}, "an element of " + name).scalar;
  };
  bind(name, keep(derive(code_, shape.type, shape.dims, inputs, element), key));
  return true;
}

/// The place in `variable`'s array of each element of an assignment's left side.
Value Lowering::addresses(const Expr& target, const Variable& variable) {
  if (target.kind == Expr::Kind::kName) {
    const Indices dims = variable.value.dims;
    Type type = variable.value.type;
    type.integer = true;  // So that a single address is not made a real.
    return derive(code_, type, dims, {}, [this, dims](const Indices& at) { return flat_index(code_, dims, at); });
  }
  const Value outer = addresses(target.args[0], variable);
  std::vector<Subscript> given = subscripts(target);
  for (Subscript& subscript : given)
    if (subscript.index && subscript.index->reads.contains(variable.storage))
      subscript.index = materialise(code_, *subscript.index);
  const At at(code_, target.where);
  return apply_subscripts(code_, outer, given, root_of(target).text, true);
}

void Lowering::assign(const Stmt& statement) {
  const std::string& name = root_of(statement.exprs[0]).text;
  const Variable variable = frame_->variables.at(name);
  Value value = expression(statement.exprs[1]);
  const Value places = addresses(statement.exprs[0], variable);
  const Type type{variable.value.type.integer, places.type.form, places.type.arrays};
  const bool is_checked = exact_ints && type.integer;
  // A sum that is only added to is never read, so the loop around it needs no tape.
  const bool adds = (statement.name == "+" || statement.name == "-") && type.arrays == 0 && value.type.fits(type) &&
                    (!type.is_scalar() || code_.depth() > variable.depth) && !places.varying && !is_checked;
  if (adds && statement.name == "-") value = apply_unary(code_, "-", value);
  if (!adds && !statement.name.empty())
    value = apply_binary(code_, statement.name, expression(statement.exprs[0]), value, formula_);
  value =
      conformed(value, type, places.dims, statement.exprs[0].kind == Expr::Kind::kName ? name : "this part of " + name);
  if (value.reads.contains(variable.storage)) value = materialise(code_, value);
  each_index(code_, value.dims, {variable.storage}, [&](const Indices& at) {
    const Id element = value.at(at);
    check_int(variable, element, name);
    write(variable, places.at(at), element, adds);
  });
}

void Lowering::write(const Variable& variable, Id address, Id value, bool adds) {
  const bool scatters = code_.node(address).varying;
  if (scatters && !code_.takes_varying_indices) {
    return code_.loop(code_.integer(0), count_of(code_, variable.value.dims), {variable.storage}, [&](Id candidate) {
      when(code_.make(Op::kEqual, address, candidate), {}, [&] { write(variable, candidate, value, adds); });
    });
  }
  if (scatters && adds) return write(variable, address, code_.add(code_.load(variable.storage, address), value));
  if (code_.mask != variable.mask) {
    const Id mask = code_.mask;
    const Scoped outside(code_.mask, variable.mask);  // The other chains' gradient goes on to the old value.
    value = code_.select(mask, value, adds ? code_.integer(0) : code_.load(variable.storage, address));
  }
  if ((code_.node(value).varying || scatters) && !code_.array(variable.storage).varying && variable.key != 0) {
    hints_.varying.insert(variable.key);
    hints_.changed = true;
  }
  adds ? code_.add_to(variable.storage, address, value) : code_.store(variable.storage, address, value);
}

/// An array in an outer block, for a value that is being made in an inner one.
Id Lowering::declare_outside(const Indices& dims, int depth) {
  const Id size = count_of(code_, dims);
  if (code_.node(size).depth > depth)
    refuse_at(code_.where,
              "a result whose size is worked out inside a branch or loop is not supported. Declare it outside.");
  return code_.declare({.pinned = true}, size, depth);
}

void Lowering::bind_value(const Stmt& statement) {
  Value value = keep(expression(statement.exprs[0]), key_of(&statement));
  for (std::size_t k = 0; k < value.parts.size(); ++k) value.parts[k] = keep(value.parts[k], key_of(&statement, k + 1));
  bind(statement.name, std::move(value));
}

Value Lowering::collect(const Slot& slot) {
  if (slot.held) return view(code_, slot.held->value.type, slot.held->value.dims, slot.held->storage);
  if (slot.unreached && slot.parts.empty()) {
    code_.mark_unreachable();
    return *slot.unreached;
  }
  Value tuple{{false, Form::kTuple}};
  for (const Slot& part : slot.parts) tuple.parts.push_back(collect(part));
  return tuple;
}

void Lowering::deliver(Slot& slot, const Value& value) {
  if (code_.is_unreachable()) {
    slot.unreached = zero_like(code_, value);
    return;
  }
  if (value.type.form == Form::kTuple) {
    slot.parts.resize(value.parts.size(), {slot.depth, slot.mask});
    for (std::size_t k = 0; k < value.parts.size(); ++k) deliver(slot.parts[k], value.parts[k]);
    return;
  }
  if (!slot.held) {
    slot.held = {{value.type, value.dims}, declare_outside(value.dims, slot.depth), slot.mask, slot.depth};
    code_.array(slot.held->storage).varying = code_.mask != slot.mask;
  }
  Value& shape = slot.held->value;
  shape.type.integer = shape.type.integer && value.type.integer;
  if (!value.type.fits(shape.type))
    refuse_at(code_.where, "one branch gives {} and another {}.", shape.type.text(), value.type.text());
  same_dims(code_, shape.dims, value.dims, "the results of the branches");
  each_index(code_, value.dims, {}, [&](const Indices& at) {
    const Id element = value.at(at);
    write(*slot.held, flat_index(code_, shape.dims, at), element);
  });
}

}  // namespace lockstep::language
