// Control flow. A condition on data is a branch, and one on parameters is a mask. Leaving early sets a flag, under
// which the rest of the block does not run.
#include <algorithm>

#include "base/text.hpp"
#include "language/ir/interpreter.hpp"
#include "language/lower/lowering.hpp"

namespace lockstep::language {
namespace {

using Kind = Stmt::Kind;

std::string without_placeholders(const std::string& text) {
  return join(split(join(split(printable(text), '{'), "{{"), '}'), "}}");
}

}  // namespace

Lowering::Lowering(Builder& code, const Program& program, Hints& hints, Purpose purpose, bool formula)
    : code_(code),
      program_(program),
      hints_(hints),
      purpose_(purpose),
      formula_(formula),
      target_(code.module().add(Array{.kind = Array::Kind::kTarget, .varying = true})),
      running_target_(program.reads_target
                          ? code.declare({.varying = true, .zeroed = true, .pinned = true}, code.integer(1))
                          : target_) {}

void Lowering::finish() {
  if (running_target_ != target_ && purpose_ == Purpose::kDensity)
    code_.add_to(target_, code_.integer(0), code_.load(running_target_, code_.integer(0)));
}

void Lowering::top_level(const std::vector<Stmt>& statements) {
  run(statements.data(), statements.data() + statements.size());
}
void Lowering::block(const std::vector<Stmt>& statements) {
  scoped(statements.data(), statements.data() + statements.size());
}

Lowering::Exit Lowering::scoped(const Stmt* begin, const Stmt* end) {
  const Exit exit = run(begin, end);
  for (const Stmt* each = begin; each != end; ++each)
    if (each->kind == Kind::kDeclare || each->kind == Kind::kBind) frame_->variables.erase(each->name);
  return exit;
}

Lowering::Exit Lowering::run(const Stmt* begin, const Stmt* end) {
  const Scoped deeper(nesting_, nesting_ + 1);
  std::multimap<const Stmt*, std::string> last_written;
  for (const Stmt* each = begin; each != end; ++each) {
    const Exit exit = statement(*each, end);
    if (each->kind == Kind::kDeclare) {
      const Stmt* last = end - 1;
      while (last != each && !last->assigned.contains(each->name)) --last;
      last_written.emplace(last, each->name);
    }
    for (auto [done, stop] = last_written.equal_range(each); done != stop; ++done)
      frozen_.insert(frame_->variables.at(done->second).storage);
    if (exit == Exit::kAlways || (exit == Exit::kMaybe && each + 1 == end)) return exit;
    if (exit == Exit::kNever) continue;
    Exit rest = Exit::kNever;
    when(code_.make(Op::kNot, has_left(true)), written_by(each + 1, end), [&] { rest = run(each + 1, end); });
    return rest == Exit::kAlways ? rest : Exit::kMaybe;
  }
  return Exit::kNever;
}

Lowering::Exit Lowering::statement(const Stmt& statement, const Stmt* end) {
  const At at(code_, statement.where);
  if (define_lazily(statement)) return Exit::kNever;
  switch (statement.kind) {
    case Kind::kDeclare:
      declare(statement, end);
      break;
    case Kind::kBind:
      bind_value(statement);
      break;
    case Kind::kAssign:
      assign(statement);
      break;
    case Kind::kTarget:
      add_expression_to_target(statement.exprs[0]);
      break;
    case Kind::kTilde:
      tilde(statement);
      break;
    case Kind::kReject:
      reject(statement);
      break;
    case Kind::kPrint:
      break;
    case Kind::kJump:
      jump(statement);
      break;
    case Kind::kCall:
      if (call(statement.exprs[0]).type.form != Form::kVoid)
        refuse_at(code_.where, "the result of {} is not used.", statement.exprs[0].text);
      break;
    case Kind::kBlock:
      return scoped(statement.body.data(), statement.body.data() + statement.body.size());
    case Kind::kIf:
      return branch(statement);
    case Kind::kFor:
    case Kind::kForEach:
    case Kind::kWhile:
      return loop(statement);
    default:
      return leave(statement);
  }
  return Exit::kNever;
}

Lowering::Exit Lowering::leave(const Stmt& statement) {
  const Id zero = code_.integer(0);
  if (statement.kind != Kind::kReturn) {
    write(statement.kind == Kind::kBreak ? frame_->loops.back().broken : frame_->loops.back().skipped, zero,
          code_.integer(1));
    return Exit::kAlways;
  }
  Value result{{false, Form::kVoid}};
  if (!statement.exprs.empty()) {
    const auto conform = [&](Value& value, const Type& type) {
      if (!value.type.fits(type))
        refuse_at(code_.where, "{} must return {}, not {}.", frame_->function->name, type.text(), value.type.text());
      value = promote(code_, value, type);
    };
    result = expression(statement.exprs[0]);
    conform(result, frame_->function->result);
    for (std::size_t k = 0; k < result.parts.size(); ++k)
      conform(result.parts[k], frame_->function->results.at(k).second);
  }
  Slot& slot = frame_->result;
  if (!frame_->may_have_returned && code_.depth() == slot.depth && code_.mask == slot.mask) {
    frame_->direct = result;
  } else if (!statement.exprs.empty()) {
    deliver(slot, result);
  }
  frame_->may_have_returned = true;
  write(frame_->returned, zero, code_.integer(1));
  return Exit::kAlways;
}

void Lowering::reject(const Stmt& statement) {
  std::string message;
  for (const Expr& part : statement.exprs) message += part.kind == Expr::Kind::kString ? part.text : "...";
  if (statement.name == "fatal_error" && code_.mask != 0)
    return code_.fault(code_.integer(1), "fatal error: " + without_placeholders(message), Severity::kFatal);
  require(code_.integer(0), "the program rejects: " + without_placeholders(message));
}

void Lowering::require(Id condition, const std::string& message, Id shown, Severity severity) {
  if (!code_.node(condition).varying && code_.mask == 0)
    return code_.check(condition, message, code_.node(shown).varying ? 0 : shown);
  code_.fault(code_.make(Op::kNot, condition), message.substr(0, message.find(", but is {}")), severity);
}

void Lowering::add_to_target(const Value& value) {
  if (purpose_ != Purpose::kDensity) return;
  each_index(code_, value.dims, {}, [&](const Indices& at) {
    write({{}, running_target_}, code_.integer(0), value.at(at), true);
  });
}

Id Lowering::condition(const Expr& expr) {
  const Value value = expression(expr);
  const At at(code_, expr.where);
  if (!value.type.is_scalar()) refuse_at(code_.where, "a condition must be a number, not {}.", value.type.text());
  return code_.convert(value.scalar, Sort::kBool);
}

void Lowering::when(Id condition, const std::vector<Id>& written, const std::function<void()>& body) {
  if (!code_.node(condition).varying) return code_.when(condition, written, body);
  const Scoped masked(code_.mask, code_.mask == 0 ? code_.convert(condition, Sort::kBool)
                                                  : code_.make(Op::kAnd, code_.mask, condition));
  body();
}

std::vector<Id> Lowering::written_by(const Stmt* begin, const Stmt* end) {
  std::set<Id> arrays;
  for (const Stmt* each = begin; each != end; ++each) {
    for (const std::string& name : each->assigned) {
      const auto found = frame_->variables.find(name);
      if (found != frame_->variables.end() && found->second.storage != 0) arrays.insert(found->second.storage);
    }
  }
  if (jump_pass_ != nullptr && frame_ == &root_) arrays.insert(jump_pass_->sum.storage);
  return {arrays.begin(), arrays.end()};
}

Lowering::Exit Lowering::branch(const Stmt& statement) {
  const Id test = condition(statement.exprs[0]);
  std::array exits = {Exit::kNever, Exit::kNever};
  for (std::size_t side = 0; side < statement.body.size(); ++side) {
    const Stmt* part = &statement.body[side];
    when(side == 0 ? test : code_.make(Op::kNot, test), written_by(part, part + 1),
         [&] { exits.at(side) = run(part, part + 1); });
  }
  if (code_.value_of(test)) return exits.at(code_.value_of(test) == 1 ? 0 : 1);
  return exits[0] == exits[1] ? exits[0] : Exit::kMaybe;
}

Lowering::Variable Lowering::flag(const void* node, std::size_t part) {
  Variable variable = allocate(kIntType, {}, key_of(node, part), true);
  write(variable, code_.integer(0), code_.integer(0));
  return variable;
}

Id Lowering::has_left(bool counting_continue) {
  Id left = frame_->may_have_returned ? read(frame_->returned).scalar : code_.integer(0);
  if (frame_->loops.empty() || frame_->loops.back().broken.storage == 0) return left;
  left = code_.make(Op::kOr, left, read(frame_->loops.back().broken).scalar);
  return counting_continue ? code_.make(Op::kOr, left, read(frame_->loops.back().skipped).scalar) : left;
}

Lowering::Exit Lowering::loop(const Stmt& statement) {
  const Stmt* body = statement.body.data();
  const std::vector<Id> written = written_by(body, body + 1);
  const bool leaves = body->breaks || body->returns;
  frame_->may_have_returned = frame_->may_have_returned || body->returns;
  frame_->loops.push_back({body->breaks ? flag(&statement, 1) : Variable{}, {}});
  const auto going = [&] { return leaves ? code_.make(Op::kNot, has_left(false)) : code_.integer(1); };
  const auto iterate = [&] {
    if (body->breaks) frame_->loops.back().skipped = flag(&statement, 2);
    run(body, body + 1);
  };
  if (statement.kind == Kind::kWhile) {
    const auto test = [&](Id /*trip*/) {
      const auto own = [&] { return scalar_value(code_, kIntType, condition(statement.exprs[0])); };
      return choice(going(), own, [&] { return scalar_value(code_, kIntType, code_.integer(0)); }).scalar;
    };
    repeat_while(statement, written, test, [&](Id /*trip*/) { iterate(); });
  } else {
    counted_loop(statement, written, [&](const Value& counter) {
      bind(statement.name, counter);
      when(going(), written, iterate);
    });
    frame_->variables.erase(statement.name);
  }
  frame_->loops.pop_back();
  return body->returns ? Exit::kMaybe : Exit::kNever;
}

void Lowering::counted_loop(const Stmt& statement, const std::vector<Id>& written,
                            const std::function<void(const Value&)>& body) {
  Value first = expression(statement.exprs[0]);
  if (statement.kind == Kind::kForEach) {
    if (first.type.is_scalar())
      refuse_at(code_.where, "a loop needs a range or a container, not {}.", first.type.text());
    const Value items =
        keep(first.type.is(Form::kMatrix) ? flatten(code_, first, kVectorType) : first, key_of(&statement));
    return code_.loop(code_.integer(0), items.dims[0], written,
                      [&](Id index) { body(element_of(code_, items, index)); });
  }
  const Value last = expression(statement.exprs[1]);
  if (first.type != kIntType || last.type != kIntType) refuse_at(code_.where, "the bounds of a loop must be ints.");
  const auto visit = [&](Id trip) { body(scalar_value(code_, kIntType, code_.add(trip, first.scalar))); };
  if (!first.varying && code_.is_varying_size(last.scalar)) {
    const auto trips_to = [&](Id end) { return code_.sub(code_.add(end, code_.integer(1)), first.scalar); };
    const Id trips = code_.varying_size(trips_to(last.scalar), trips_to(code_.capacity(last.scalar)));
    return code_.loop(code_.integer(0), trips, written, visit);
  }
  if (first.varying || last.varying)
    return repeat_while(
        statement, written,
        [&](Id trip) { return code_.make(Op::kLessEqual, code_.add(trip, first.scalar), last.scalar); }, visit);
  code_.loop(code_.integer(0), code_.sub(code_.add(last.scalar, code_.integer(1)), first.scalar), written, visit);
}

void Lowering::repeat_while(const Stmt& statement, const std::vector<Id>& written, const std::function<Id(Id)>& test,
                            const Builder::Body& body) {
  const Id zero = code_.integer(0);
  const Variable going = allocate(kIntType, {}, key_of(&statement, 3), true);
  // The flag is that of the chains in the mask, so that no other chain can keep the loop going; unless the data decide.
  const auto set_going = [&](Id trip) {
    const Id wanted = test(trip);
    const bool for_all = code_.mask == 0 || !(code_.node(wanted).varying || code_.array(going.storage).varying);
    const Id flagged = code_.make(Op::kAnd, for_all ? code_.integer(1) : code_.mask, wanted);
    const Scoped outside(code_.mask, going.mask);
    write(going, zero, code_.convert(flagged, Sort::kInt));
  };
  set_going(zero);
  const bool masked = code_.array(going.storage).varying;
  const Id trips =
      code_.declare({.sort = Sort::kInt, .zeroed = true, .pinned = true, .opaque = masked}, code_.integer(1));
  const double most =
      !masked ? INT32_MAX - 1 : (purpose_ == Purpose::kDensity && !in_region_ ? kMostTapedTrips : 1'000'000);
  code_.loop_as({.kind = Statement::Kind::kLoop, .value = zero, .array = going.storage, .end = code_.integer(most)},
                written, [&](Id trip) {
                  code_.add_to(trips, zero, code_.integer(1));
                  when(masked ? read(going).scalar : code_.integer(1), written, [&] {
                    body(trip);
                    set_going(code_.add(trip, code_.integer(1)));
                  });
                });
  code_.count_trips(trips);
  if (!masked) return;
  const std::string whose = statement.where.file ? "this loop" : "a loop within " + subject;
  code_.fault(read(going).scalar, fmt::format("{} met its cap of {} trips.", whose, most), Severity::kMeetsCap);
}

}  // namespace lockstep::language
