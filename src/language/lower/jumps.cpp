// A process's jumps, by Gillespie's (1977) direct method. The block is gone through twice. The first pass adds up the
// rates. The second adds them up again, and each chain takes the jump at which its sum passes a random point.
#include <cmath>

#include "language/lower/lowering.hpp"

namespace lockstep::language {

Id Lowering::next_jump(const std::vector<Stmt>& jumps, const std::string& endless_message) {
  const Id zero = code_.integer(0);
  const auto new_sum = [&](std::size_t pass) {
    Variable sum = allocate(kRealType, {}, key_of(&jumps, pass));
    write(sum, zero, zero);
    return sum;
  };
  const Id active = code_.argument(Argument::kActive);

  JumpPass pass{.sum = new_sum(0), .endless_message = endless_message};
  const Scoped in_pass(jump_pass_, &pass);
  block(jumps);

  const Id total = read(pass.sum).scalar;
  const Id wait = code_.make(Op::kDiv, code_.argument(Argument::kWait), code_.make(Op::kAbs, total));
  const Id time_left = code_.sub(code_.argument(Argument::kTimeLeft), wait);
  const Scoped among_jumping(code_.mask, code_.make(Op::kAnd, active, code_.make(Op::kLess, zero, time_left)));
  pass.sum = new_sum(1);
  pass.point = code_.mul(code_.argument(Argument::kPick), total);
  pass.time = code_.sub(code_.add(value_of("t").scalar, value_of("dt").scalar), time_left);
  // A chain that has jumped goes through the rest with its new state, which the conditions around them may not suit.
  const Scoped unchecked(code_.ignores_faults, true);
  block(jumps);
  return time_left;
}

/// Outside loops, the second pass takes it from the first.
Id Lowering::rate_of(const Stmt& jump) {
  JumpPass& pass = *jump_pass_;
  const bool is_kept = code_.depth() == 0;
  if (is_kept && pass.point != 0) return pass.kept_rates.at(pass.rates_taken++);

  const Value given = expression(jump.exprs[0]);
  if (!given.type.is_scalar())
    refuse_at(code_.where, "a rate must be a number, not {}. For several jumps, write a loop.", given.type.text());
  const Id rate = code_.convert(given.scalar, Sort::kReal);
  // The sum must never fall, or a chain that has jumped already could pass its point again.
  if (pass.point != 0) return code_.make(Op::kMax, code_.real(0), rate);
  require(code_.make(Op::kLessEqual, code_.real(0), rate),
          "this rate is negative or NaN in a state that a chain has reached.");
  if (is_kept) pass.kept_rates.push_back(rate);
  return rate;
}

void Lowering::jump(const Stmt& statement) {
  JumpPass& pass = *jump_pass_;
  const Id zero = code_.integer(0);
  const Id rate = rate_of(statement);
  const Id before = read(pass.sum).scalar;
  const Id after = code_.add(before, rate);
  write(pass.sum, zero, after);
  if (pass.point == 0) return;

  const Id was_passed = code_.make(Op::kLess, pass.point, before);
  const Id is_chosen = code_.make(Op::kAnd, code_.make(Op::kNot, was_passed), code_.make(Op::kLess, pass.point, after));
  const Scoped checked(code_.ignores_faults, false);
  // Under an infinite rate no time passes and no jump is chosen, so that meets the limit too.
  code_.when(code_.argument(Argument::kIsLast), {}, [&] {
    code_.fault(code_.make(Op::kEqual, after, code_.real(INFINITY)),
                "this rate is infinite in a state that a chain has reached.");
    code_.fault(is_chosen, pass.endless_message);
  });
  when(is_chosen, {}, [&] {
    const Scoped at_jump(frame_->variables.at("t"), Variable{scalar_value(code_, kRealType, pass.time)});
    block(statement.body);
  });
}

}  // namespace lockstep::language
