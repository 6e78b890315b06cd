#include "language/syntax/priors.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"

namespace lockstep::language {
namespace {

/// The calls of the densities that a program gives to one name, but for those that it truncates.
struct Priors {
  const std::string& name;
  bool any = false;
  std::vector<std::string> whole{};

  void look(const Expr& expr, bool is_density = false) {
    is_density = is_density ||
                 (expr.kind == Expr::Kind::kCall && (expr.text.ends_with("_lpdf") || expr.text.ends_with("_lupdf")));
    if (is_density && !expr.args.empty() && mentions(expr.args[0], name)) {
      any = true;
      whole.push_back(expr.text);
    }
    for (const Expr& part : expr.args) look(part);
  }

  void look(const std::vector<Stmt>& statements) {
    for (const Stmt& statement : statements) {
      const bool tilde = statement.kind == Stmt::Kind::kTilde;
      const std::size_t before = whole.size();
      for (const Expr& expr : statement.exprs) look(expr, tilde && &expr == statement.exprs.data());
      if (tilde && std::any_of(statement.exprs.begin() + 1, statement.exprs.end(),
                               [](const Expr& end) { return !end.absent(); }))
        whole.resize(before);
      look(statement.body);
    }
  }
};

bool covers_the_line(const std::string& density) {
  for (const char* family :
       {"normal", "std_normal", "cauchy", "student_t", "double_exponential", "logistic", "gumbel", "skew_", "multi_"})
    if (density.starts_with(family)) return true;
  return false;
}

}  // namespace

std::vector<std::string> doubts_about_evidence(const Program& program) {
  std::vector<std::string> flat;
  std::vector<std::string> cut;
  for (const Stmt& statement : program.sections[kParameters]) {
    Priors priors{statement.name};
    priors.look(program.sections[kModel]);
    const Declaration& declared = *statement.declared;
    const bool bounded = !declared.lower.absent() || !declared.upper.absent() || !declared.constraint.empty();
    if (!priors.any) flat.push_back(statement.name);
    if (bounded && std::any_of(priors.whole.begin(), priors.whole.end(), covers_the_line))
      cut.push_back(statement.name);
  }
  std::vector<std::string> notes;
  if (!flat.empty())
    notes.push_back(
        fmt::format("{}: the model block names no prior. A flat prior is not normalised, so log_z is then no evidence, "
                    "and cannot compare models.",
                    list_some(flat)));
  if (!cut.empty())
    notes.push_back(
        fmt::format("{}: a constraint cuts the prior short without normalising it, so log_z falls short of the "
                    "evidence: by log 2 for a half-normal. Truncate it with T[,].",
                    list_some(cut)));
  return notes;
}

}  // namespace lockstep::language
