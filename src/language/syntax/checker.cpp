#include "language/syntax/checker.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace lockstep::language {
namespace {

void refuse_if_unsupported(const Expr& call) {
  static const std::map<std::string_view, std::string_view> kFamilies = {{"ode_", "ODE solvers"},
                                                                         {"integrate_ode", "ODE solvers"},
                                                                         {"dae", "DAE solvers"},
                                                                         {"algebra_solver", "algebraic solvers"},
                                                                         {"solve_newton", "algebraic solvers"},
                                                                         {"solve_powell", "algebraic solvers"},
                                                                         {"integrate_1d", "higher-order functions"},
                                                                         {"map_rect", "higher-order functions"},
                                                                         {"reduce_sum", "higher-order functions"},
                                                                         {"to_complex", "complex numbers"},
                                                                         {"get_real", "complex numbers"},
                                                                         {"get_imag", "complex numbers"},
                                                                         {"fft", "complex numbers"},
                                                                         {"eigen", "eigendecompositions"},
                                                                         {"csr_", "sparse matrices"}};
  for (const auto& [prefix, family] : kFamilies)
    if (call.text.starts_with(prefix))
      refuse_at(call.where, "{} is not supported: lockstep has no {}.", call.text, family);
  if (call.text == "target")
    refuse_at(call.where, "target() is not supported. Keep the sum in a variable of your own.");
}

class Checker {
 public:
  explicit Checker(std::set<std::string> functions) : functions_(std::move(functions)) {}

  std::vector<std::string> check(const Program& program) {
    for (const auto& [name, function] : program.functions) {
      functions_.insert(name);
      for (const std::string kind : {"pdf", "pmf"})
        if (name.ends_with("_l" + kind)) functions_.insert(name.substr(0, name.size() - 3) + "u" + kind);
    }
    for (const auto& [name, function] : program.functions) check(function);
    function_ = nullptr;
    for (int section = 0; section < kSections; ++section)
      check(static_cast<Section>(section), program.sections.at(section));
    return std::move(notes_);
  }

  void check(const Expr& formula, const std::vector<std::string>& variables) {
    for (const std::string& name : variables) variables_.emplace(name, false);
    check(formula);
  }

 private:
  using Kind = Stmt::Kind;

  void check(const Function& function) {
    function_ = &function;
    may_draw_ = function.name.ends_with("_rng");
    may_add_ = function.name.ends_with("_lp");
    for (const auto& [name, type] : function.parameters) declare(name, function.where, false);
    check(function.body);
    variables_.clear();
    const bool returns =
        std::any_of(function.body.begin(), function.body.end(), [](const Stmt& s) { return s.returns; });
    if (function.result.form != Form::kVoid && !returns)
      refuse_at(function.where, "{} never returns a value.", function.name);
  }

  void check(Section section, const std::vector<Stmt>& statements) {
    may_draw_ = section == kTransformedData || section == kGeneratedQuantities;
    may_add_ = section == kModel || section == kTransformedParameters;
    if (section == kModel) return check(statements);
    for (const Stmt& statement : statements) {
      const bool declares = statement.kind == Kind::kDeclare;
      if ((section == kData || section == kParameters) && (!declares || !statement.exprs.empty()))
        refuse_at(statement.where, "this block holds only declarations, without values.");
      if ((section == kParameters || section == kTransformedParameters) && declares && statement.declared->type.integer)
        refuse_at(statement.where, "{} cannot be an integer: parameters are real. Sum discrete ones out.",
                  quote(statement.name));
      declares ? check_declaration(statement) : check(statement);
    }
    for (auto& [name, assignable] : variables_) assignable = false;
  }

  void check(const std::vector<Stmt>& statements) {
    for (const Stmt& statement : statements) check(statement);
    for (const Stmt& statement : statements)
      if (statement.kind == Kind::kDeclare) variables_.erase(statement.name);
  }

  void declare(const std::string& name, const Location& where, bool assignable) {
    if (!variables_.emplace(name, assignable).second) refuse_at(where, "{} is already declared.", quote(name));
  }

  void check_declaration(const Stmt& statement) {
    const Declaration& declared = *statement.declared;
    for (const Expr* bound : {&declared.lower, &declared.upper, &declared.offset, &declared.multiplier}) check(*bound);
    for (const Expr& expr : declared.dims) check(expr);
    for (const Expr& expr : statement.exprs) check(expr);
    declare(statement.name, statement.where, true);
  }

  void check_placement(const Stmt& statement) {
    const Location& where = statement.where;
    if ((statement.kind == Kind::kTarget || statement.kind == Kind::kTilde) && !may_add_)
      refuse_at(where,
                "the log density can be added to only in the model block, or in a function whose name ends in _lp.");
    if ((statement.kind == Kind::kBreak || statement.kind == Kind::kContinue) && loops_ == 0)
      refuse_at(where, "break and continue belong inside a loop.");
    if (statement.kind == Kind::kReturn && function_ == nullptr) refuse_at(where, "return belongs inside a function.");
    if (statement.kind == Kind::kReturn && statement.exprs.empty() != (function_->result.form == Form::kVoid))
      refuse_at(where, "{} is declared to return {}.", function_->name, function_->result.text());
    if (statement.kind == Kind::kPrint)
      notes_.push_back(where.text() +
                       ": print shows nothing, since the chains run together. Use generated quantities.");
  }

  void check(const Stmt& statement) {
    check_placement(statement);
    if (statement.kind == Kind::kDeclare) {
      const Declaration& local = *statement.declared;
      if (!local.constraint.empty() || !local.lower.absent() || !local.upper.absent() || !local.offset.absent() ||
          !local.multiplier.absent())
        refuse_at(statement.where, "the local variable {} cannot have a constraint.", quote(statement.name));
      return check_declaration(statement);
    }
    const bool has_text = statement.kind == Kind::kPrint || statement.kind == Kind::kReject;
    for (const Expr& expr : statement.exprs) {
      if (statement.kind == Kind::kTilde && &expr == statement.exprs.data())
        check_distribution(expr);
      else if (!has_text || expr.kind != Expr::Kind::kString)
        check(expr);
    }
    if (statement.kind == Kind::kAssign && !variables_.at(root_of(statement.exprs[0]).text))
      refuse_at(statement.where,
                "{} cannot be assigned here: it belongs to another block, or is an argument or a loop's variable.",
                quote(root_of(statement.exprs[0]).text));
    const bool counts = statement.kind == Kind::kFor || statement.kind == Kind::kForEach;
    const int loop = counts || statement.kind == Kind::kWhile ? 1 : 0;
    if (counts) declare(statement.name, statement.where, false);
    loops_ += loop;
    check(statement.body);
    loops_ -= loop;
    if (counts) variables_.erase(statement.name);
  }

  void check_distribution(const Expr& call) {
    if (!functions_.contains(call.text + "_lpdf") && !functions_.contains(call.text + "_lpmf")) {
      std::vector<std::string> known;
      for (const std::string& name : functions_)
        if (name.ends_with("_lpdf") || name.ends_with("_lpmf")) known.push_back(name.substr(0, name.size() - 5));
      refuse_at(call.where, "unknown distribution {}.{}", quote(call.text), suggestion(call.text, known));
    }
    for (const Expr& arg : call.args) check(arg);
  }

  void check_call(const Expr& call) const {
    if (!functions_.contains(call.text)) {
      refuse_if_unsupported(call);
      refuse_at(call.where, "unknown function {}.{}", quote(call.text),
                suggestion(call.text, {functions_.begin(), functions_.end()}));
    }
    if (call.text.ends_with("_rng") && !may_draw_)
      refuse_at(call.where,
                "{} draws random numbers, so it belongs in transformed data, generated quantities or an _rng function.",
                call.text);
    if (call.text.ends_with("_lp") && !may_add_)
      refuse_at(call.where, "{} adds to the log density, so it belongs in the model or transformed parameters.",
                call.text);
  }

  void check(const Expr& expr) {
    if (expr.kind == Expr::Kind::kString) refuse_at(expr.where, "a string can stand only in print or reject.");
    if (expr.kind == Expr::Kind::kCall) check_call(expr);
    if (expr.kind == Expr::Kind::kName && !variables_.contains(expr.text)) {
      std::vector<std::string> known;
      for (const auto& [name, assignable] : variables_) known.push_back(name);
      const std::string hint = suggestion(expr.text, known);
      refuse_at(expr.where, "unknown variable {}.{}", quote(expr.text),
                hint.empty() && !known.empty() ? " There are " + list_some(known, 8) + "." : hint);
    }
    for (const Expr& arg : expr.args) check(arg);
  }

  std::set<std::string> functions_;
  std::map<std::string, bool> variables_;  ///< Whether each may be assigned.
  const Function* function_ = nullptr;
  bool may_draw_ = false;
  bool may_add_ = false;
  int loops_ = 0;
  std::vector<std::string> notes_;
};

}  // namespace

std::vector<std::string> check_program(const Program& program, const std::set<std::string>& functions) {
  return Checker(functions).check(program);
}

void check_formula(const Expr& formula, const std::vector<std::string>& variables,
                   const std::set<std::string>& functions) {
  Checker(functions).check(formula, variables);
}

}  // namespace lockstep::language
