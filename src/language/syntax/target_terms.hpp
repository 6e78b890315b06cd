// What a program adds to its log density, as far as its structure shows.
#pragma once

#include "language/syntax/ast.hpp"

namespace lockstep::language {

/// A density or a tail probability that reaches the target, from a ~ or a call.
struct Term {
  std::string family;  ///< Such as "normal".
  const Expr* call;    ///< Its first argument is the outcome.
  bool is_tail = false;
  bool is_own = false;               ///< The program defines it.
  const Stmt* truncation = nullptr;  ///< The ~, if it has T[,].
};

struct TargetTerms {
  std::vector<Term> terms;
  /// The variables that reach the target other than as the arguments of those.
  std::set<std::string> bare;
  /// Every function that is called on the way, within the program's own functions too.
  std::set<std::string> called;
  /// For each variable, the expressions that are assigned to it or to its parts.
  std::multimap<std::string, const Expr*> assigned;

  /// Whether `expr` uses the variable, itself or by way of assignments.
  bool uses(const Expr& expr, const std::string& name) const;
};

TargetTerms find_target_terms(const Program& program);

/// Whether the target has a likelihood for classes, as a logistic regression does.
bool classifies(const Program& program);

}  // namespace lockstep::language
