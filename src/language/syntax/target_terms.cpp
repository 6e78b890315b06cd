#include "language/syntax/target_terms.hpp"

#include <algorithm>

namespace lockstep::language {
namespace {

template <class Visit>
void each_statement(const std::vector<Stmt>& statements, const Visit& visit) {
  for (const Stmt& statement : statements) {
    visit(statement);
    each_statement(statement.body, visit);
  }
}

/// Calls `visit` on an expression, its parts, and what is assigned to the variables among them, for as long as it
/// returns true. It follows each variable once.
template <class Visit>
void follow(const TargetTerms& found, const Expr& expr, std::set<std::string>& followed, const Visit& visit) {
  if (!visit(expr)) return;
  for (const Expr& part : expr.args) follow(found, part, followed, visit);
  if (expr.kind != Expr::Kind::kName || !followed.insert(expr.text).second) return;
  for (auto [each, end] = found.assigned.equal_range(expr.text); each != end; ++each)
    follow(found, *each->second, followed, visit);
}

class TermFinder {
 public:
  explicit TermFinder(const Program& program) : program_(program) {}

  TargetTerms run() {
    for (const Section section : {kTransformedParameters, kModel})
      each_statement(program_.sections.at(section), [&](const Stmt& statement) { note_assignment(statement); });
    for (const Section section : {kTransformedParameters, kModel})
      each_statement(program_.sections.at(section), [&](const Stmt& statement) { note_increment(statement); });
    return std::move(found_);
  }

 private:
  void note_assignment(const Stmt& statement) {
    const bool names_a_value = statement.kind == Stmt::Kind::kDeclare || statement.kind == Stmt::Kind::kBind ||
                               statement.kind == Stmt::Kind::kForEach;
    if (names_a_value && !statement.exprs.empty()) found_.assigned.emplace(statement.name, statement.exprs.data());
    if (statement.kind == Stmt::Kind::kAssign)
      found_.assigned.emplace(root_of(statement.exprs[0]).text, &statement.exprs[1]);
  }

  void note_increment(const Stmt& statement) {
    if (statement.kind == Stmt::Kind::kTilde) {
      const Expr& call = statement.exprs[0];
      add_term({.family = call.text, .call = &call, .truncation = statement.exprs.size() > 1 ? &statement : nullptr});
      note_calls(call);
      return;
    }
    for (const Expr& expr : statement.exprs) {
      if (statement.kind != Stmt::Kind::kTarget && !has_effects(expr)) continue;
      follow(found_, expr, summed_, [&](const Expr& part) { return note_summand(part); });
      note_calls(expr);
    }
  }

  /// Returns whether to look within it.
  bool note_summand(const Expr& expr) {
    if (expr.kind == Expr::Kind::kName) found_.bare.insert(expr.text);
    const std::size_t last = expr.text.rfind('_');
    if (expr.kind != Expr::Kind::kCall || expr.args.empty() || last == std::string::npos) return true;
    const std::string kind = expr.text.substr(last + 1);
    const bool is_tail = kind == "lcdf" || kind == "lccdf";
    if (!is_tail && kind != "lpdf" && kind != "lupdf" && kind != "lpmf" && kind != "lupmf") return true;
    add_term({.family = expr.text.substr(0, last), .call = &expr, .is_tail = is_tail});
    return false;
  }

  void add_term(Term term) {
    term.is_own =
        program_.functions.contains(term.family + "_lpdf") || program_.functions.contains(term.family + "_lpmf");
    found_.terms.push_back(std::move(term));
  }

  void note_calls(const Expr& expr) {
    follow(found_, expr, searched_, [&](const Expr& part) {
      if (part.kind == Expr::Kind::kCall || (part.kind == Expr::Kind::kName && program_.functions.contains(part.text)))
        note_function(part.text);
      return true;
    });
  }

  void note_function(const std::string& name) {
    if (!found_.called.insert(name).second) return;
    const bool is_unnormalised = name.ends_with("_lupdf") || name.ends_with("_lupmf");
    const std::string stem = is_unnormalised ? name.substr(0, name.rfind('_')) : name;
    for (const std::string& spelling : {stem, stem + "_lpdf", stem + "_lpmf"}) {
      for (auto [each, end] = program_.functions.equal_range(spelling); each != end; ++each)
        each_statement(each->second.body, [&](const Stmt& statement) {
          for (const Expr& expr : statement.exprs) note_calls(expr);
        });
    }
  }

  const Program& program_;
  TargetTerms found_;
  std::set<std::string> summed_;
  std::set<std::string> searched_;
};

}  // namespace

bool TargetTerms::uses(const Expr& expr, const std::string& name) const {
  bool found = false;
  std::set<std::string> followed;
  follow(*this, expr, followed, [&](const Expr& part) {
    found = found || (part.kind == Expr::Kind::kName && part.text == name);
    return !found;
  });
  return found;
}

TargetTerms find_target_terms(const Program& program) { return TermFinder(program).run(); }

bool classifies(const Program& program) {
  const std::set<std::string> called = find_target_terms(program).called;
  return std::any_of(called.begin(), called.end(), [&](const std::string& name) {
    if (program.functions.contains(name)) return false;
    for (const char* family : {"bernoulli", "binomial", "categorical", "ordered_", "log_inv_logit", "log1m_inv_logit"})
      if (name.starts_with(family)) return true;
    return false;
  });
}

}  // namespace lockstep::language
