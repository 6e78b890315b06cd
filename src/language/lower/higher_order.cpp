// Functions as arguments, and the regions in which solvers run.
#include <algorithm>
#include <cmath>

#include "language/lower/lowering.hpp"

namespace lockstep::language {
namespace {

void each_leaf(Values& values, const std::function<void(Value&)>& visit) {
  for (Value& value : values) value.type.form == Form::kFunction ? each_leaf(value.parts, visit) : visit(value);
}

bool is_input(const Value& value) { return value.varying && !value.type.integer; }

/// Follows what is computed from one node, and adds up the outcomes of the tests on it.
class TestWatcher {
 public:
  TestWatcher(Builder& code, Id source)
      : code_(code),
        source_(source),
        outcomes_(
            code.declare({.varying = code.node(source).varying, .zeroed = true, .pinned = true}, code.integer(1))) {}

  void see(Id id) {
    if (is_adding_ || !depends(id)) return;
    const Scoped adding(is_adding_, true);
    const Id outcome = outcome_of(id);
    if (outcome == 0) return;
    // The weights have no small whole combination that is 0, so one test's change cannot hide another's.
    const Id weight = code_.real(std::sin(++tests_));
    code_.add_to(outcomes_, code_.integer(0), code_.mul(weight, code_.make(Op::kDetach, outcome)));
  }

  Id total() const { return tests_ == 0 ? 0 : code_.load(outcomes_, code_.integer(0)); }

 private:
  bool depends(Id id) {
    if (id <= source_) return id == source_;  // Nodes are numbered as they are made.
    if (const auto known = depends_.find(id); known != depends_.end()) return known->second;
    const Node& node = code_.node(id);
    return depends_[id] = depends(node.a) || depends(node.b) || depends(node.c);
  }

  /// The branch that an operation takes, or 0 if it has none.
  Id outcome_of(Id id) {
    const Node node = code_.node(id);
    if (node.op == Op::kLess || node.op == Op::kLessEqual || node.op == Op::kFloor) return id;
    if (node.op == Op::kMin || node.op == Op::kMax) return code_.make(Op::kLess, node.a, node.b);
    return node.op == Op::kAbs ? code_.make(Op::kLess, node.a, code_.real(0)) : 0;
  }

  Builder& code_;
  Id source_;
  Id outcomes_;
  std::map<Id, bool> depends_;
  int tests_ = 0;
  bool is_adding_ = false;
};

}  // namespace

Id Lowering::tests_of_first_argument(const Value& function, Values args) {
  // A copy in memory, which no folding can merge with another value.
  const Id cell = code_.declare({.varying = args[0].varying, .pinned = true}, code_.integer(1));
  code_.store(cell, code_.integer(0), args[0].scalar);
  args[0] = scalar_value(code_, kRealType, code_.load(cell, code_.integer(0)));
  TestWatcher tests(code_, args[0].scalar);
  const Scoped watching(code_.watcher, std::function([&](Id id) { tests.see(id); }));
  sum_of(code_, call_argument(function, std::move(args)));  // A lazy result makes its tests only when it is read.
  return tests.total();
}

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
