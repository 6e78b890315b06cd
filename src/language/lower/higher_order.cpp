// Functions as arguments, and the regions in which solvers run.
#include <algorithm>

#include "language/lower/lowering.hpp"

namespace lockstep::language {
namespace {

void each_leaf(Values& values, const std::function<void(Value&)>& visit) {
  for (Value& value : values) value.type.form == Form::kFunction ? each_leaf(value.parts, visit) : visit(value);
}

bool is_input(const Value& value) { return value.varying && !value.type.integer; }

}  // namespace

bool takes_function(const std::string& name) {
  const auto found = library().functions.find(name);
  return found != library().functions.end() && !found->second.parameters.empty() &&
         found->second.parameters[0].second.form == Form::kFunction;
}

/// Stan lists the arguments that are only passed on among the solver's own. They move into the function.
Values Lowering::closed_arguments(const Expr& call) {
  const Expr& named = call.args[0];
  const auto variable = frame_->variables.find(named.text);
  if (variable != frame_->variables.end() && variable->second.value.type.form == Form::kFunction)
    return arguments(call);
  Values args = {{.type = {false, Form::kFunction}, .function = &named}};
  for (std::size_t k = 1; k < call.args.size(); ++k) args.push_back(expression(call.args[k]));
  // The older interfaces pass on three arguments, and may have more of their own after those.
  const bool older = call.text.starts_with("integrate_") || call.text.starts_with("algebra_");
  std::size_t own = SIZE_MAX;
  for (auto [each, end] = library().functions.equal_range(call.text); each != end; ++each)
    own = std::min(own, each->second.parameters.size());
  if (args.size() < own + (older ? 3 : 0))
    refuse_at(code_.where, "{} needs at least {} arguments.", call.text, own + (older ? 3 : 0));
  const auto first = args.begin() + static_cast<long>(own);
  const auto last = older ? first + 3 : args.end();
  for (auto passed = first; passed != last; ++passed) args[0].parts.push_back(reusable(code_, *passed));
  args.erase(first, last);
  return args;
}

Value Lowering::call_argument(const Value& function, Values args) {
  args.insert(args.end(), function.parts.begin(), function.parts.end());
  const Scoped naming(subject, function.function->where.file ? function.function->text : subject);
  const At at(code_, function.function->where);
  return call_named(*function.function, args);
}

/// The arguments that vary go into one array and the result into another, so that a Jacobian links the two.
Value Lowering::inline_as_region(const Function& function, Values args) {
  Id size = code_.integer(0);
  each_leaf(args, [&](Value& value) { size = is_input(value) ? code_.add(size, count_of(code_, value.dims)) : size; });
  const Id input = code_.declare({.varying = true, .zeroed = true, .pinned = true}, size);
  std::vector<Id> offsets = {code_.integer(0)};
  each_leaf(args, [&](Value& value) {
    if (!is_input(value)) return;
    each_index(code_, value.dims, {}, [&](const Indices& at) {
      const Id element = value.at(at);
      code_.store(input, code_.add(offsets.back(), flat_index(code_, value.dims, at)), element);
    });
    offsets.push_back(code_.add(offsets.back(), count_of(code_, value.dims)));
  });
  Slot slot{code_.depth(), code_.mask};
  code_.region(input, [&] {
    const Scoped inside(in_region_, true);
    auto offset = offsets.begin();
    each_leaf(args, [&](Value& value) {
      if (!is_input(value)) return;
      const Rule load = [this, input, dims = value.dims, first = *offset++](const Indices& at) {
        return code_.load(input, code_.add(first, flat_index(code_, dims, at)));
      };
      value = derive(code_, value.type, value.dims, {}, load, false);
      value.varying = true;
    });
    deliver(slot, inline_function(function, args));
    return slot.held ? slot.held->storage : input;  // In a branch that never runs, nothing is delivered.
  });
  return collect(slot);
}

}  // namespace lockstep::language
