#include "language/boundaries.hpp"

#include <algorithm>
#include <set>

#include "language/syntax/parser.hpp"

namespace lockstep::language {
namespace {

/// The kernel keeps three numbers for each in its registers.
constexpr std::size_t kMostMargins = 32;

bool is_operator(const Expr& expr, const std::set<std::string>& operators) {
  return (expr.kind == Expr::Kind::kBinary || expr.kind == Expr::Kind::kUnary) && operators.contains(expr.text);
}

bool is_size_of_something(const Expr& expr) {
  return expr.kind == Expr::Kind::kCall && (expr.text == "abs" || expr.text == "fabs") && expr.args.size() == 1;
}

/// Whether the operation can jump as its operands change smoothly.
bool may_jump(const Expr& expr) {
  static const std::set<std::string> kFunctions = {"floor", "ceil",     "round",  "trunc",  "to_int", "fmod",
                                                   "step",  "int_step", "is_inf", "is_nan", "rank",   "atan2"};
  if (expr.kind == Expr::Kind::kCall) return kFunctions.contains(expr.text) || expr.text.starts_with("sort_indices");
  return expr.kind == Expr::Kind::kTernary || is_operator(expr, {"<", "<=", ">", ">=", "==", "!=", "&&", "||", "!"});
}

class BoundaryFinder {
 public:
  explicit BoundaryFinder(const std::vector<Formula>& observed) {
    for (const Formula& formula : observed) {
      const Expr parsed = parse_formula(formula.text, formula.origin);
      if (moves(parsed)) moving_names_.insert(formula.name);
      if (!is_continuous(parsed)) jumping_names_.insert(formula.name);
      definitions_[formula.name] = parsed;
    }
  }

  std::optional<Boundaries> find(const Formula& condition) {
    Boundaries found;
    found.logic = logic_of(parse_formula(condition.text, condition.origin), false);
    if (has_failed_) return {};
    found.moving = moving_.size();
    moving_.insert(moving_.end(), fixed_.begin(), fixed_.end());
    for (const Expr& margin : moving_)
      found.margins.push_back({.origin = condition.origin, .text = "", .parsed = margin});
    return found;
  }

 private:
  bool moves(const Expr& expr) const {
    return std::ranges::any_of(moving_names_, [&](const std::string& name) { return mentions(expr, name); });
  }

  bool is_continuous(const Expr& expr) const {
    if (!moves(expr)) return true;
    if (expr.kind == Expr::Kind::kName) return !jumping_names_.contains(expr.text);
    return !may_jump(expr) && std::ranges::all_of(expr.args, [&](const Expr& arg) { return is_continuous(arg); });
  }

  /// Negations are pushed down to the comparisons, since a boundary is touched from either side.
  std::string logic_of(const Expr& expr, bool negated) {
    has_failed_ = has_failed_ || moving_.size() + fixed_.size() >= kMostMargins;
    if (has_failed_) return "";
    if (!moves(expr)) return fixed_truth(expr, negated);
    if (expr.kind == Expr::Kind::kName && definitions_.contains(expr.text))
      return logic_of(definitions_.at(expr.text), negated);
    if (is_operator(expr, {"!"})) return logic_of(expr.args[0], !negated);
    if (is_operator(expr, {"&&", "||"})) {
      const std::string first = logic_of(expr.args[0], negated);
      const bool needs_both = (expr.text == "&&") != negated;
      return fmt::format("({} {} {})", first, needs_both ? "&&" : "||", logic_of(expr.args[1], negated));
    }
    if (is_operator(expr, {"<", "<=", ">", ">="})) {
      const bool left_exceeds = expr.text.starts_with('>') != negated;
      return exceeds(expr.args[left_exceeds ? 0 : 1], expr.args[left_exceeds ? 1 : 0]);
    }
    if (is_operator(expr, {negated ? "!=" : "=="})) {
      const std::string from_below = exceeds(expr.args[0], expr.args[1]);
      return fmt::format("({} && {})", from_below, exceeds(expr.args[1], expr.args[0]));
    }
    has_failed_ = true;
    return "";
  }

  /// A bound on a size is two boundaries, of which one step may cross both.
  std::string exceeds(const Expr& larger, const Expr& smaller) {
    const auto opposite = [](const Expr& expr) { return Expr{Expr::Kind::kUnary, expr.where, "-", {expr}}; };
    if (is_size_of_something(smaller)) {
      const std::string one_side = exceeds(larger, smaller.args[0]);
      return fmt::format("({} && {})", one_side, exceeds(larger, opposite(smaller.args[0])));
    }
    if (is_size_of_something(larger)) {
      const std::string one_side = exceeds(larger.args[0], smaller);
      return fmt::format("({} || {})", one_side, exceeds(opposite(larger.args[0]), smaller));
    }
    has_failed_ = has_failed_ || !is_continuous(larger) || !is_continuous(smaller);
    moving_.push_back({Expr::Kind::kBinary, larger.where, "-", {larger, smaller}});
    return fmt::format("touched[{}]", moving_.size() - 1);
  }

  /// Its margin is 1 or 0.
  std::string fixed_truth(const Expr& expr, bool negated) {
    const Expr zero{Expr::Kind::kInteger, expr.where, "0"};
    fixed_.push_back({Expr::Kind::kBinary, expr.where, negated ? "==" : "!=", {expr, zero}});
    return fmt::format("at_end[kMoving + {}]", fixed_.size() - 1);
  }

  std::map<std::string, Expr> definitions_;
  std::set<std::string> moving_names_ = {"x"};
  std::set<std::string> jumping_names_;
  std::vector<Expr> moving_;
  std::vector<Expr> fixed_;
  bool has_failed_ = false;
};

}  // namespace

std::optional<Boundaries> find_boundaries(const Formula& condition, const std::vector<Formula>& observed) {
  return BoundaryFinder(observed).find(condition);
}

}  // namespace lockstep::language
