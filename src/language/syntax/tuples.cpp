#include "language/syntax/tuples.hpp"

#include <algorithm>

namespace lockstep::language {
namespace {

class TupleExpander {
 public:
  TupleExpander(const Program& program, const Program& library) : program_(program), library_(library) {}

  void expand(Function& function) {
    for (const auto& [name, type] : function.parameters) names_.push_back(name);
    results_ = &function.results;
    expand(function.body);
    names_.clear();
  }

  void expand(std::vector<Stmt>& statements) {
    for (Stmt& statement : statements) expand(statement);
  }

 private:
  using Kind = Expr::Kind;

  void expand(Stmt& statement) {
    if (statement.kind == Stmt::Kind::kDeclare) {
      Declaration& declared = *statement.declared;
      for (Expr* bound : {&declared.lower, &declared.upper, &declared.offset, &declared.multiplier}) single(*bound);
      for (Expr& size : declared.dims) single(size);
      if (statement.name.find('.') != std::string::npos) names_.push_back(statement.name);
    }
    const std::size_t outer = names_.size();
    if (statement.kind == Stmt::Kind::kAssign) {
      assignment(statement);
    } else if (statement.kind == Stmt::Kind::kReturn && !statement.exprs.empty() && results_ != nullptr &&
               !results_->empty()) {
      statement.exprs[0] = whole(statement.exprs[0], *results_);
    } else if (statement.kind == Stmt::Kind::kForEach) {
      loop(statement);
    } else {
      for (Expr& expr : statement.exprs)
        if (statement.kind != Stmt::Kind::kPrint && statement.kind != Stmt::Kind::kReject) single(expr);
      expand(statement.body);
    }
    names_.resize(outer);
    summarise(statement);
  }

  static Expr name(const std::string& text, const Location& where) { return {Kind::kName, where, text}; }
  static Expr part(const Expr& tuple, std::size_t index) {
    return {Kind::kPart, tuple.where, "", {tuple}, static_cast<double>(index)};
  }

  /// The right side is kept whole before anything is assigned, so that (a, b) = (b, a) swaps.
  void assignment(Stmt& statement) {
    const Location where = statement.where;
    Leaves<Expr> targets = leaves(statement.exprs[0]);
    if (targets.empty()) return single(statement.exprs[1]);
    if (!statement.name.empty()) refuse_at(where, "{}= cannot be applied to a tuple.", statement.name);
    Stmt block{Stmt::Kind::kBlock, where};
    block.body.push_back({Stmt::Kind::kBind, where, "tuple__", {whole(statement.exprs[1], targets)}});
    for (std::size_t k = 0; k < targets.size(); ++k)
      summarise(block.body.emplace_back(
          Stmt{Stmt::Kind::kAssign, where, "", {std::move(targets[k].second), part(name("tuple__", where), k)}}));
    statement = std::move(block);
  }

  /// A loop over an array of tuples counts instead.
  void loop(Stmt& statement) {
    const Location where = statement.where;
    const Leaves<Expr> arrays = leaves(statement.exprs[0]);
    if (arrays.empty()) return expand(statement.body);
    require_repeatable(statement.exprs[0]);
    const std::string counter = statement.name + "__";
    Stmt block{Stmt::Kind::kBlock, where};
    for (const auto& [suffix, array] : arrays) {
      const Expr item{Kind::kIndex, where, "[", {array, name(counter, where)}};
      block.body.push_back({Stmt::Kind::kBind, where, names_.emplace_back(statement.name + suffix), {item}});
    }
    expand(block.body.emplace_back(std::move(statement.body[0])));
    summarise(block);
    const std::vector<Expr> range = {{Kind::kInteger, where, "1", {}, 1},
                                     {Kind::kCall, where, "size", {arrays[0].second}}};
    statement = {Stmt::Kind::kFor, where, counter, range, {std::move(block)}};
  }

  template <class T>
  static void require_shape(const Leaves<Expr>& given, const Leaves<T>& wanted, const Location& where) {
    if (!std::equal(given.begin(), given.end(), wanted.begin(), wanted.end(),
                    [](const auto& a, const auto& b) { return a.first == b.first; }))
      refuse_at(where, "this must be a tuple of the same form as the one that it meets, with {} values.",
                wanted.size());
  }

  /// One expression that gives all the leaves, each of which is evaluated once.
  template <class T>
  Expr whole(Expr& expr, const Leaves<T>& wanted) {
    Leaves<Expr> given = leaves(expr);
    require_shape(given, wanted, expr.where);
    if (expr.kind == Kind::kCall && results_of(expr) != nullptr) return expr;
    Expr tuple{Kind::kTuple, expr.where};
    append(given, tuple.args);
    return tuple;
  }

  static void require_repeatable(const Expr& expr) {
    if (has_effects(expr))
      refuse_at(expr.where, "this would draw or add once for each part of the tuple. Assign it to a variable first.");
  }

  static void append(Leaves<Expr>& given, std::vector<Expr>& to) {
    for (auto& [suffix, leaf] : given) {
      if (root_of(leaf).kind == Kind::kCall && leaf.kind != Kind::kCall) require_repeatable(root_of(leaf));
      to.push_back(std::move(leaf));
    }
  }

  void single(Expr& expr) {
    if (!leaves(expr).empty()) refuse_at(expr.where, "a tuple cannot stand here. Name a part of it, as in t.1.");
  }

  const Leaves<Type>* results_of(const Expr& call) const {
    const Program& home = program_.functions.contains(call.text) ? program_ : library_;
    for (auto [each, end] = home.functions.equal_range(call.text); each != end; ++each)
      if (each->second.parameters.size() == call.args.size() && !each->second.results.empty())
        return &each->second.results;
    return nullptr;
  }

  /// Nothing if `expr` is no tuple. It is then rewritten in place.
  Leaves<Expr> leaves(Expr& expr) {
    Leaves<Expr> found;
    for (const std::string& known : names_)
      if (expr.kind == Kind::kName && known.starts_with(expr.text + "."))
        found.emplace_back(known.substr(expr.text.size()), name(known, expr.where));
    std::vector<Leaves<Expr>> parts;
    for (Expr& arg : expr.args) parts.push_back(leaves(arg));
    const auto tuple = std::find_if(parts.begin(), parts.end(), [](const auto& each) { return !each.empty(); });
    const std::set<std::string> on_arrays = {"append_array", "rep_array", "head", "tail", "segment", "reverse"};
    if (expr.kind == Kind::kPart) return project(expr, parts[0]);
    if (expr.kind == Kind::kCall && (tuple == parts.end() || !on_arrays.contains(expr.text))) return call(expr, parts);
    for (std::size_t k = 0; expr.kind == Kind::kTuple && k < parts.size(); ++k) {
      if (parts[k].empty()) parts[k].emplace_back("", expr.args[k]);
      for (auto& [suffix, leaf] : parts[k]) found.emplace_back(fmt::format(".{}{}", k + 1, suffix), std::move(leaf));
    }
    if (expr.kind == Kind::kTuple || tuple == parts.end()) return found;
    if (expr.kind != Kind::kIndex && expr.kind != Kind::kTernary && expr.kind != Kind::kArray &&
        expr.kind != Kind::kCall)
      refuse_at(expr.where, "{} cannot be applied to a tuple.", expr.text);
    return leaf_by_leaf(expr, parts, *tuple);
  }

  static Leaves<Expr> leaf_by_leaf(const Expr& expr, const std::vector<Leaves<Expr>>& parts,
                                   const Leaves<Expr>& shape) {
    Leaves<Expr> found;
    for (std::size_t leaf = 0; leaf < shape.size(); ++leaf) {
      Expr& own = found.emplace_back(shape[leaf].first, Expr{expr.kind, expr.where, expr.text}).second;
      for (std::size_t k = 0; k < parts.size(); ++k) {
        parts[k].empty() ? require_repeatable(expr.args[k]) : require_shape(parts[k], shape, expr.args[k].where);
        own.args.push_back(parts[k].empty() ? expr.args[k] : parts[k][leaf].second);
        if (own.args.back().kind == Kind::kPart) require_repeatable(own.args.back());
      }
    }
    return found;
  }

  static Leaves<Expr> project(Expr& expr, Leaves<Expr>& all) {
    if (all.empty()) refuse_at(expr.where, "only a tuple has the part {}.", expr.text);
    Leaves<Expr> found;
    for (auto& [suffix, leaf] : all) {
      if (suffix == expr.text) {
        expr = std::move(leaf);
        return {};
      }
      if (suffix.starts_with(expr.text + ".")) found.emplace_back(suffix.substr(expr.text.size()), std::move(leaf));
    }
    if (found.empty()) refuse_at(expr.where, "this tuple has no part {}.", expr.text);
    return found;
  }

  Leaves<Expr> call(Expr& expr, std::vector<Leaves<Expr>>& parts) {
    std::vector<Expr> flat;
    for (std::size_t k = 0; k < parts.size(); ++k) {
      if (expr.text == "size" && !parts[k].empty()) parts[k].resize(1);
      parts[k].empty() ? flat.push_back(std::move(expr.args[k])) : append(parts[k], flat);
    }
    expr.args = std::move(flat);
    Leaves<Expr> found;
    if (const Leaves<Type>* results = results_of(expr))
      for (const auto& [suffix, type] : *results) found.emplace_back(suffix, part(expr, found.size()));
    return found;
  }

  const Program& program_;
  const Program& library_;
  std::vector<std::string> names_;  ///< The leaves that are in scope.
  const Leaves<Type>* results_ = nullptr;
};

}  // namespace

void expand_tuples(Program& program, const Program& library) {
  for (auto& [name, function] : program.functions) TupleExpander(program, library).expand(function);
  TupleExpander expander(program, library);
  for (int section = 0; section < kSections; ++section) {
    TupleExpander local = expander;
    const bool is_local = section == kModel || section == kStep || section == kJumps;
    (is_local ? local : expander).expand(program.sections.at(section));
  }
}

}  // namespace lockstep::language
