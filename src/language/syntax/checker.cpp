#include "language/syntax/checker.hpp"

#include <algorithm>
#include <utility>

#include "base/text.hpp"

namespace lockstep::language {
namespace {

void refuse_if_unsupported(const Expr& call) {
  static const std::map<std::string_view, std::string_view> kFamilies = {
      {"dae", "DAE solvers"},          {"to_complex", "complex numbers"}, {"get_real", "complex numbers"},
      {"get_imag", "complex numbers"}, {"fft", "complex numbers"},        {"inv_fft", "complex numbers"},
      {"eigen", "complex numbers"}};
  for (const auto& [prefix, family] : kFamilies)
    if (call.text.starts_with(prefix))
      refuse_at(call.where, "{} is not supported: lockstep has no {}.", call.text, family);
}

class Checker {
 public:
  explicit Checker(const Supplied& functions) : functions_(functions.all), higher_order_(functions.higher_order) {}

  std::vector<std::string> check(const Program& program) {
    for (const auto& [name, function] : program.functions) {
      own_.insert(name);
      higher_order_.erase(name);
      for (const std::string kind : {"pdf", "pmf"})
        if (name.ends_with("_l" + kind)) own_.insert(name.substr(0, name.size() - 3) + "u" + kind);
    }
    functions_.insert(own_.begin(), own_.end());
    for (const auto& [name, function] : program.functions) check(function);
    function_ = nullptr;
    is_process_ = program.dialect == Dialect::kProcess;
    for (int section = 0; section < kSections; ++section)
      check(static_cast<Section>(section), program.sections.at(section));
    return std::move(notes_);
  }

  void check(const Expr& formula, const std::vector<std::string>& variables) {
    for (const std::string& name : variables) variables_.emplace(name, false);
    formula_ = true;
    check(formula);
  }

 private:
  using Kind = Stmt::Kind;

  void check(const Function& function) {
    function_ = &function;
    may_draw_ = function.name.ends_with("_rng");
    may_add_ = function.name.ends_with("_lp");
    may_adjust_ = may_add_ || function.name.ends_with("_jacobian");
    for (const auto& [name, type] : function.parameters) declare(name, function.where, false);
    check(function.body);
    variables_.clear();
    const bool returns =
        std::any_of(function.body.begin(), function.body.end(), [](const Stmt& s) { return s.returns; });
    if (function.result.form != Form::kVoid && !returns)
      refuse_at(function.where, "{} never returns a value.", function.name);
  }

  void check(Section section, const std::vector<Stmt>& statements) {
    may_draw_ = section == kTransformedData || section == kState || section == kStep || section == kGeneratedQuantities;
    may_add_ = section == kModel || section == kTransformedParameters;
    may_adjust_ = section == kTransformedParameters;
    if (is_process_) supply_clock(section);
    if (section == kModel) return check(statements);
    if (section == kStep) return check_changes_of_state(statements);
    if (section == kJumps) {
      in_jumps_ = true;
      check(statements);
      in_jumps_ = false;
      return;
    }
    for (const Stmt& statement : statements) {
      const bool declares = statement.kind == Kind::kDeclare;
      if ((section == kData || section == kParameters) && (!declares || !statement.exprs.empty()))
        refuse_at(statement.where, "this block holds only declarations, without values.");
      if ((section == kParameters || section == kTransformedParameters) && declares && statement.declared->type.integer)
        refuse_at(statement.where, "{} cannot be an integer: parameters are real. Sum discrete ones out.",
                  quote(statement.name));
      declares ? check_declaration(statement) : check(statement);
    }
    for (auto& [name, assignable] : variables_) {
      if (assignable && section == kState) state_.insert(name);
      assignable = false;
    }
  }

  /// A process can read dt from its transformed data on, unless the data declare it, and t from its state on.
  void supply_clock(Section section) {
    if (section == kTransformedData) variables_.emplace("dt", false);
    if (section == kState) variables_.emplace("t", false);
  }

  /// For a step or a jump, which may assign the state and its own variables, and nothing else.
  void check_changes_of_state(const std::vector<Stmt>& statements) {
    const std::map<std::string, bool> outside = variables_;
    for (auto& [name, assignable] : variables_) assignable = state_.contains(name);
    check(statements);
    variables_ = outside;
  }

  /// A rate is a function of the state, so only the statement after it may draw. That cannot leave a loop around it.
  void check_jump(const Stmt& jump) {
    if (!in_jumps_) refuse_at(jump.where, "a jump cannot hold another. Give each its own rate.");
    check(jump.exprs[0]);
    const int loops = std::exchange(loops_, 0);
    in_jumps_ = false;
    may_draw_ = true;
    check_changes_of_state(jump.body);
    may_draw_ = false;
    in_jumps_ = true;
    loops_ = loops;
  }

  void check(const std::vector<Stmt>& statements) {
    for (const Stmt& statement : statements) check(statement);
    for (const Stmt& statement : statements)
      if (statement.kind == Kind::kDeclare || statement.kind == Kind::kBind) variables_.erase(statement.name);
  }

  void declare(const std::string& name, const Location& where, bool assignable) {
    const bool is_clock = is_process_ && (name == "t" || name == "dt");
    if (is_clock && variables_.contains(name))
      refuse_at(where, "in a process, t is the time and dt is its step. Choose another name.");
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
    const bool adjusts = statement.kind == Kind::kTarget && statement.name == "jacobian";
    if (adjusts && !may_adjust_)
      refuse_at(where, "jacobian += belongs in transformed parameters, or in a function whose name ends in _jacobian.");
    if ((statement.kind == Kind::kTarget || statement.kind == Kind::kTilde) && !adjusts && !may_add_)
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
    if (statement.kind == Kind::kJump) return check_jump(statement);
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
      else if (!has_text || (expr.kind != Expr::Kind::kString && !is_of_tuple(expr)))
        check(expr);
    }
    if (statement.kind == Kind::kBind) declare(statement.name, statement.where, false);
    if (statement.kind == Kind::kAssign && in_jumps_ && state_.contains(root_of(statement.exprs[0]).text))
      refuse_at(statement.where, "in the jumps block, the state changes only after a rate, as in rate (2) n += 1;");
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

  /// What is printed is never evaluated, and so its tuples are left whole.
  bool is_of_tuple(const Expr& expr) const {
    const auto next = variables_.lower_bound(expr.text + ".");
    return (expr.kind == Expr::Kind::kName && next != variables_.end() && next->first.starts_with(expr.text + ".")) ||
           std::any_of(expr.args.begin(), expr.args.end(), [&](const Expr& arg) { return is_of_tuple(arg); });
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
    if (call.text == "target") {
      if (!may_add_ || !call.args.empty())
        refuse_at(call.where, "target() takes no arguments, and belongs in the model or a function that ends in _lp.");
    } else if (!functions_.contains(call.text)) {
      refuse_if_unsupported(call);
      refuse_at(call.where, "unknown function {}.{}", quote(call.text),
                suggestion(call.text, {functions_.begin(), functions_.end()}));
    }
    if (call.text.ends_with("_rng") && in_jumps_)
      refuse_at(call.where, "{} draws random numbers, so it cannot be part of a rate. Draw in the jump or in the step.",
                call.text);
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
    if (formula_ && (expr.kind == Expr::Kind::kTuple || expr.kind == Expr::Kind::kPart))
      refuse_at(expr.where, "a formula cannot use tuples.");
    const bool passes = expr.kind == Expr::Kind::kCall && higher_order_.contains(expr.text);
    if (passes && (expr.args.empty() || expr.args[0].kind != Expr::Kind::kName || !own_.contains(expr.args[0].text)))
      refuse_at(expr.where, "the first argument of {} must name one of the program's functions.", expr.text);
    if (passes) check_call(expr.args[0]);
    for (std::size_t k = passes ? 1 : 0; k < expr.args.size(); ++k) check(expr.args[k]);
  }

  std::set<std::string> functions_;
  std::set<std::string> own_;
  std::set<std::string> higher_order_;
  bool formula_ = false;
  bool is_process_ = false;
  bool in_jumps_ = false;  ///< In that block, but not within one of its jumps.
  std::set<std::string> state_;
  bool may_adjust_ = false;
  std::map<std::string, bool> variables_;  ///< Whether each may be assigned.
  const Function* function_ = nullptr;
  bool may_draw_ = false;
  bool may_add_ = false;
  int loops_ = 0;
  std::vector<std::string> notes_;
};

}  // namespace

std::vector<std::string> check_program(const Program& program, const Supplied& functions) {
  return Checker(functions).check(program);
}

void check_formula(const Expr& formula, const std::vector<std::string>& variables, const Supplied& functions) {
  Checker(functions).check(formula, variables);
}

}  // namespace lockstep::language
