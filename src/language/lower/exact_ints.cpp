#include "language/lower/exact_ints.hpp"

#include <algorithm>
#include <cmath>

#include "base/options.hpp"

namespace lockstep::language {
namespace {

/// The next whole number after each of these could be the rounding of a larger one.
constexpr double kMostExactInF32 = 0x1p24 - 1;
constexpr double kMostExactInF64 = 0x1p53 - 1;
constexpr double kLargestStanInt = 0x1p31 - 1;
/// A quotient is found by a rounded reciprocal, which needs three bits to spare.
constexpr double kRoomForDivision = 8;

}  // namespace

ExactInts::ExactInts(Builder& code, bool single_precision)
    : code_(code),
      single_precision_(single_precision),
      most_stored_(single_precision ? kMostExactInF32 : kLargestStanInt),
      most_exact_(single_precision ? kMostExactInF32 : kMostExactInF64) {}

void ExactInts::check_stored(Id value, const std::string& name) { check(value, most_stored_, "the int " + name); }

void ExactInts::check_given(Id value, const std::string& name) {
  if (code_.node(value).op != Op::kConst) bounds_[value] = INFINITY;
  check_stored(value, name);
}

void ExactInts::check_operand(Id value, const std::string& op) {
  const bool divides = op.find_first_of("/%") != std::string::npos;
  const bool compares = op.find_first_of("<>=") != std::string::npos;
  if (divides) check(value, std::floor(most_exact_ / kRoomForDivision), "an int that is divided");
  if (compares) check(value, most_exact_, "an int that is compared");
}

void ExactInts::check(Id value, double limit, const std::string& what) {
  if (bound(value) <= limit) return;
  // A result that is small again may have been rounded on its way.
  const Node node = code_.node(value);
  if (node.op == Op::kAdd || node.op == Op::kSub || node.op == Op::kMul || node.op == Op::kNeg) {
    for (const Id operand : {node.a, node.b})
      if (operand != 0 && node.varying) check(operand, most_exact_, what);
  }

  const std::string cure = single_precision_ ? fmt::format("Use {} f64", option::kPrecision) : "Make it a real";
  const Id size = code_.make(Op::kAbs, code_.convert(value, Sort::kReal));
  code_.fault(code_.make(Op::kLess, code_.real(limit), size),
              fmt::format("{} overflows: its size passes {:.0f}. {}.", what, limit, cure));
  // The check holds for the chains in the mask, so it says nothing of a value that others use too.
  if (node.varying && node.mask == code_.mask) bounds_[value] = limit;
}

double ExactInts::bound(Id value) {
  if (!bounds_.contains(value)) {
    const double found = bound_from_operands(Node(code_.node(value)));
    bounds_[value] = found;
  }
  return bounds_[value];
}

double ExactInts::bound_from_operands(const Node& node) {
  if (node.sort == Sort::kBool) return 1;
  switch (node.op) {
    case Op::kConst:
      return std::abs(node.constant);
    case Op::kLoad: {
      const Array& array = code_.array(node.array);
      const bool was_checked = array.varying && !array.pinned;
      return was_checked ? most_stored_ : kLargestStanInt;
    }
    case Op::kToReal:
    case Op::kToInt:
    case Op::kNeg:
    case Op::kAbs:
      return bound(node.a);
    case Op::kAdd:
    case Op::kSub:
      return bound(node.a) + bound(node.b);
    case Op::kMul:
      return bound(node.a) * bound(node.b);
    case Op::kMin:
    case Op::kMax:
      return std::max(bound(node.a), bound(node.b));
    case Op::kSelect:
      return std::max(bound(node.b), bound(node.c));
    default:
      return node.sort == Sort::kInt ? kLargestStanInt : INFINITY;
  }
}

}  // namespace lockstep::language
