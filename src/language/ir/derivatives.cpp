#include "language/ir/derivatives.hpp"

#include <numbers>

namespace lockstep::language {
namespace {

Id divide(Builder& code, Id a, Id b) { return code.make(Op::kDiv, a, b); }

Id pull_back_function(Builder& code, Op op, Id x, Id y, Id adjoint) {
  const Id one = code.real(1);
  const auto times = [&](Id factor) { return code.mul(adjoint, factor); };
  const auto bell = [&](double sign) {
    return code.mul(code.real(sign * 2 * std::numbers::inv_sqrtpi),
                    code.make(Op::kExp, code.make(Op::kNeg, code.mul(x, x))));
  };
  const auto arc = [&] { return divide(code, adjoint, code.make(Op::kSqrt, code.sub(one, code.mul(x, x)))); };
  switch (op) {
    case Op::kSqrt:  // The slope at 0 counts as 0, as a power's does. That is right for |v| v at rest.
      return code.select(code.make(Op::kEqual, x, code.real(0)), code.real(0), divide(code, times(code.real(0.5)), y));
    case Op::kExp:
      return times(y);
    case Op::kLog:
      return divide(code, adjoint, x);
    case Op::kLog1p:
      return divide(code, adjoint, code.add(x, one));
    case Op::kExpm1:
      return times(code.make(Op::kExp, x));
    case Op::kLog1pExp:
      return times(code.make(Op::kLog1pExpSlope, x));
    case Op::kInvLogit:
      return times(code.mul(y, code.sub(one, y)));
    case Op::kSin:
      return times(code.make(Op::kCos, x));
    case Op::kCos:
      return code.make(Op::kNeg, times(code.make(Op::kSin, x)));
    case Op::kTan:
      return times(code.add(one, code.mul(y, y)));
    case Op::kAsin:
      return arc();
    case Op::kAcos:
      return code.make(Op::kNeg, arc());
    case Op::kAtan:
      return divide(code, adjoint, code.add(one, code.mul(x, x)));
    case Op::kTanh:
      return times(code.sub(one, code.mul(y, y)));
    case Op::kErf:
      return times(bell(1));
    case Op::kErfc:
      return times(bell(-1));
    case Op::kLgamma:
      return times(code.make(Op::kDigamma, x));
    case Op::kDigamma:
      return times(code.make(Op::kTrigamma, x));
    default:
      refuse("{} of a parameter has no gradient in lockstep.", function_name(op));
  }
}

Id pull_back_power(Builder& code, const Primal& at, int operand, Id adjoint) {
  const Id zero = code.real(0);
  const Id slope =
      operand == 0 ? divide(code, code.mul(at.b, at.result), at.a) : code.mul(at.result, code.make(Op::kLog, at.a));
  return code.select(code.make(Op::kEqual, at.a, zero), zero, code.mul(adjoint, slope));
}

}  // namespace

Id pull_back(Builder& code, Op op, const Primal& at, int operand, Id adjoint) {
  const Id zero = code.real(0);
  const Id other = operand == 0 ? at.b : at.a;
  const auto route = [&](Id condition, bool wanted) {
    return wanted ? code.select(condition, adjoint, zero) : code.select(condition, zero, adjoint);
  };
  switch (op) {
    case Op::kAdd:
      return adjoint;
    case Op::kSub:
      return operand == 0 ? adjoint : code.make(Op::kNeg, adjoint);
    case Op::kNeg:
      return code.make(Op::kNeg, adjoint);
    case Op::kMul:
      return code.mul(adjoint, other);
    case Op::kDiv: {
      const Id ratio = divide(code, adjoint, at.b);
      return operand == 0 ? ratio : code.make(Op::kNeg, code.mul(ratio, at.result));
    }
    case Op::kMin:
      return route(code.make(Op::kLess, at.b, at.a), operand == 1);
    case Op::kMax:
      return route(code.make(Op::kLess, at.a, at.b), operand == 1);
    case Op::kSelect:
      return route(at.a, operand == 1);
    case Op::kAbs:
      return code.select(code.make(Op::kLess, at.a, zero), code.make(Op::kNeg, adjoint), adjoint);
    case Op::kPow:
      return pull_back_power(code, at, operand, adjoint);
    case Op::kAtan2:
      return divide(code, code.mul(adjoint, operand == 0 ? at.b : code.make(Op::kNeg, at.a)),
                    code.add(code.mul(at.a, at.a), code.mul(at.b, at.b)));
    case Op::kLogSumExp: {
      const Id gap = code.select(code.make(Op::kEqual, at.a, at.b), zero, code.sub(at.a, at.b));
      const Id first = code.mul(adjoint, code.make(Op::kLog1pExpSlope, gap));
      return operand == 0 ? first : code.sub(adjoint, first);
    }
    default:
      return is_function(op) ? pull_back_function(code, op, at.a, at.result, adjoint) : 0;
  }
}

}  // namespace lockstep::language
