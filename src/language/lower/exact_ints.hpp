// An int that varies between chains is held as a real, which is exact only up to some size. A process would carry a
// rounded count through all its later steps, so there such ints are checked.
#pragma once

#include "language/ir/builder.hpp"

namespace lockstep::language {

/// Adds those checks to the code that is being lowered, and leaves out any that bounds on the operands make needless.
class ExactInts {
 public:
  ExactInts(Builder& code, bool single_precision);

  /// For the new value of the variable `name`.
  void check_stored(Id value, const std::string& name);
  /// The same for a start, which may have come from outside and so has no known bound.
  void check_given(Id value, const std::string& name);
  /// For an operand of `op`, if rounding that operand could change the result.
  void check_operand(Id value, const std::string& op);

 private:
  void check(Id value, double limit, const std::string& what);
  /// The most that its size can be, given the checks so far.
  double bound(Id value);
  double bound_from_operands(const Node& node);

  Builder& code_;
  bool single_precision_;
  double most_stored_;
  double most_exact_;
  std::map<Id, double> bounds_;
};

}  // namespace lockstep::language
