#include "language/ir/ir.hpp"

#include <array>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>
#include <cmath>

namespace lockstep::language {
namespace {

namespace policies = boost::math::policies;
using Quiet =
    policies::policy<policies::domain_error<policies::ignore_error>, policies::pole_error<policies::ignore_error>,
                     policies::overflow_error<policies::ignore_error>, policies::rounding_error<policies::ignore_error>,
                     policies::promote_double<false>>;

double soft_plus(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

double evaluate_function(Op op, double a, double b) {
  switch (op) {
    case Op::kSqrt:
      return std::sqrt(a);
    case Op::kExp:
      return std::exp(a);
    case Op::kLog:
      return std::log(a);
    case Op::kLog1p:
      return std::log1p(a);
    case Op::kExpm1:
      return std::expm1(a);
    case Op::kLog1pExp:
      return soft_plus(a);
    case Op::kInvLogit:
    case Op::kLog1pExpSlope:
      return 1 / (1 + std::exp(-a));
    case Op::kSin:
      return std::sin(a);
    case Op::kCos:
      return std::cos(a);
    case Op::kTan:
      return std::tan(a);
    case Op::kAsin:
      return std::asin(a);
    case Op::kAcos:
      return std::acos(a);
    case Op::kAtan:
      return std::atan(a);
    case Op::kTanh:
      return std::tanh(a);
    case Op::kErf:
      return std::erf(a);
    case Op::kErfc:
      return std::erfc(a);
    case Op::kLgamma:
      return std::lgamma(a);
    case Op::kDigamma:
      return std::isfinite(a) ? boost::math::digamma(a, Quiet()) : a;
    case Op::kTrigamma:
      return std::isfinite(a) ? boost::math::trigamma(a, Quiet()) : 1 / a;
    case Op::kPow:
      return std::pow(a, b);
    case Op::kAtan2:
      return std::atan2(a, b);
    case Op::kLogSumExp:
      return std::max(a, b) + soft_plus(a == b ? 0 : -std::abs(a - b));
    default:
      throw std::logic_error("not an arithmetic node");
  }
}

}  // namespace

Id Module::add(const Node& node) {
  constexpr std::size_t kMostNodes = 2'000'000;
  if (nodes.size() > kMostNodes)
    refuse("the program expands to more than {} operations, which is the limit.", kMostNodes);
  nodes.push_back(node);
  return static_cast<Id>(nodes.size() - 1);
}

Id Module::add(Array array) {
  arrays.push_back(std::move(array));
  return static_cast<Id>(arrays.size() - 1);
}

const char* function_name(Op op) {
  constexpr std::array kNames = {"sqrt",      "exp",  "log",   "log1p",       "expm1",          "log1p_exp",
                                 "inv_logit", "sin",  "cos",   "tan",         "asin",           "acos",
                                 "atan",      "tanh", "erf",   "erfc",        "lgamma",         "digamma",
                                 "trigamma",  "pow",  "atan2", "log_sum_exp", "log1p_exp_slope"};
  return kNames.at(static_cast<std::size_t>(op) - static_cast<std::size_t>(Op::kSqrt));
}

double evaluate(const Node& node, double a, double b, double c) {
  switch (node.op) {
    case Op::kConst:
      return node.constant;
    case Op::kLead:
    case Op::kArgument:
      return 1;
    case Op::kAdd:
      return a + b;
    case Op::kSub:
      return a - b;
    case Op::kMul:
      return a * b;
    case Op::kDiv:
      return node.sort == Sort::kInt ? std::trunc(a / b) : a / b;
    case Op::kMod:
      return std::fmod(a, b);
    case Op::kNeg:
      return node.sort == Sort::kInt ? 0 - a : -a;
    case Op::kMin:
      return b < a ? b : a;
    case Op::kMax:
      return b > a ? b : a;
    case Op::kLess:
      return a < b ? 1 : 0;
    case Op::kLessEqual:
      return a <= b ? 1 : 0;
    case Op::kEqual:
      return a == b ? 1 : 0;
    case Op::kAnd:
      return a * b;
    case Op::kOr:
      return std::max(a, b);
    case Op::kNot:
      return 1 - a;
    case Op::kSelect:
      return a != 0 ? b : c;
    case Op::kToReal:
    case Op::kDetach:
      return a;
    case Op::kToInt:
      return std::trunc(a);
    case Op::kAbs:
      return std::abs(a);
    case Op::kFloor:
      return std::floor(a);
    default:
      return evaluate_function(node.op, a, b);
  }
}

}  // namespace lockstep::language
