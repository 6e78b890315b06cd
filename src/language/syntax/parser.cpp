#include "language/syntax/parser.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "language/syntax/expression_parser.hpp"

namespace lockstep::language {
namespace {

const std::map<std::string, Type, std::less<>> kTypes = {{"int", kIntType},
                                                         {"real", kRealType},
                                                         {"vector", kVectorType},
                                                         {"row_vector", kRowType},
                                                         {"matrix", kMatrixType},
                                                         {"ordered", kVectorType},
                                                         {"positive_ordered", kVectorType},
                                                         {"simplex", kVectorType},
                                                         {"unit_vector", kVectorType},
                                                         {"sum_to_zero_vector", kVectorType},
                                                         {"cholesky_factor_corr", kMatrixType},
                                                         {"cholesky_factor_cov", kMatrixType},
                                                         {"corr_matrix", kMatrixType},
                                                         {"cov_matrix", kMatrixType}};

const std::set<std::string, std::less<>> kUnsupportedTypes = {
    "complex", "complex_vector",     "complex_row_vector",       "complex_matrix",
    "tuple",   "sum_to_zero_matrix", "column_stochastic_matrix", "row_stochastic_matrix"};

const std::set<std::string, std::less<>> kKeywords = {
    "for", "in", "while", "if", "else", "target", "break", "continue", "return", "reject", "print", "array", "void"};

constexpr std::array<std::string_view, kSections> kSectionNames = {
    "data", "transformed data", "parameters", "transformed parameters", "model", "generated quantities"};

/// Notes what a statement's parts assign, and whether they leave it early.
Stmt summarised(Stmt statement) {
  using Kind = Stmt::Kind;
  const bool is_loop =
      statement.kind == Kind::kFor || statement.kind == Kind::kForEach || statement.kind == Kind::kWhile;
  if (statement.kind == Kind::kAssign) statement.assigned = {root_of(statement.exprs[0]).text};
  statement.breaks = statement.kind == Kind::kBreak || statement.kind == Kind::kContinue;
  statement.returns = statement.kind == Kind::kReturn;
  for (const Stmt& part : statement.body) {
    statement.assigned.insert(part.assigned.begin(), part.assigned.end());
    statement.breaks = statement.breaks || (part.breaks && !is_loop);
    statement.returns = statement.returns || part.returns;
  }
  return statement;
}

class Parser : public ExpressionParser {
 public:
  using ExpressionParser::ExpressionParser;

  Program program() {
    Program parsed;
    if (accept("functions")) {
      expect("{");
      while (!accept("}")) function(parsed);
    }
    for (int section = 0; section < kSections; ++section) {
      const std::vector<std::string> words = split(kSectionNames.at(section), ' ');
      if (!sees(words[0]) || (words.size() > 1 && !sees(words[1], 1))) continue;
      for (const std::string& word : words) expect(word);
      parsed.sections.at(section) = braced();
    }
    expect_end(
        "a block, in the order functions, data, transformed data, parameters, transformed parameters, model, "
        "generated quantities");
    return parsed;
  }

 private:
  bool sees_type() const {
    if (peek().kind != Token::Kind::kWord) return false;
    if (kUnsupportedTypes.contains(peek().text)) refuse_at(peek().where, "the type {} is not supported.", peek().text);
    return sees("array") || kTypes.contains(peek().text);
  }

  Token new_name() {
    Token name = take_word("a name");
    if (kKeywords.contains(name.text) || kTypes.contains(name.text) || name.text.ends_with("__"))
      refuse_at(name.where, "{} is reserved, and cannot be a name.", quote(name.text));
    return name;
  }

  Type base_type() {
    if (!sees_type() || sees("array")) unexpected("a type");
    return kTypes.at(take().text);
  }

  int unsized_dimensions() {
    int count = 1;
    while (accept(",")) ++count;
    expect("]");
    return count;
  }

  Type unsized_type() {
    if (accept("void")) return {false, Form::kVoid};
    if (!peek().where.file && accept("sequence")) return {false, Form::kSequence};
    accept("data");
    int arrays = 0;
    if (accept("array")) {
      expect("[");
      arrays = unsized_dimensions();
    }
    Type type = base_type();
    type.arrays = arrays == 0 && accept("[") ? unsized_dimensions() : arrays;
    return type;
  }

  void function(Program& program) {
    Function defined;
    defined.result = unsized_type();
    const Token name = new_name();
    defined.name = name.text;
    defined.where = name.where;
    expect("(");
    while (!accept(")")) {
      if (!defined.parameters.empty()) expect(",");
      if (sees("void")) unexpected("a type");
      const Type type = unsized_type();
      defined.parameters.emplace_back(new_name().text, type);
    }
    if (accept(";")) return;  // Functions may be used before they are defined, so a declaration adds nothing.
    defined.body = braced();
    program.functions.emplace(name.text, std::move(defined));
  }

  void bounds(Declaration& declared) {
    do {
      const std::map<std::string, Expr*> slots = {{"lower", &declared.lower},
                                                  {"upper", &declared.upper},
                                                  {"offset", &declared.offset},
                                                  {"multiplier", &declared.multiplier}};
      const auto slot = slots.find(peek().text);
      if (slot == slots.end() || !slot->second->absent()) unexpected("lower, upper, offset or multiplier");
      take();
      expect("=");
      *slot->second = sum();
    } while (accept(","));
    if (!(declared.lower.absent() && declared.upper.absent()) &&
        !(declared.offset.absent() && declared.multiplier.absent()))
      refuse_at(peek().where, "bounds cannot be combined with an offset or multiplier.");
    expect(">");
  }

  Declaration sized_type() {
    Declaration declared;
    if (accept("array")) {
      expect("[");
      declared.dims = list("]");
      if (declared.dims.empty()) unexpected("an array's size");
    }
    const Token keyword = peek();
    declared.type = base_type();
    const bool plain = declared.type.text() == keyword.text;
    declared.constraint = plain ? "" : keyword.text;
    if (plain && accept("<")) bounds(declared);
    std::vector<Expr> own;
    if (!declared.type.is_scalar()) {
      expect("[");
      own = list("]");
    }
    const bool square = !plain && declared.type.form == Form::kMatrix;
    if (square && own.size() == 1)
      own.push_back(own[0]);
    else if (square && keyword.text != "cholesky_factor_cov")
      own.clear();
    if (std::cmp_not_equal(own.size(), declared.type.rank()))
      refuse_at(keyword.where, "{} has the wrong number of sizes.", keyword.text);
    declared.type.arrays = static_cast<int>(declared.dims.size());
    declared.dims.insert(declared.dims.end(), own.begin(), own.end());
    return declared;
  }

  void declarations(std::vector<Stmt>& into) {
    const Declaration shared = sized_type();
    do {
      const Token name = new_name();
      Stmt statement{Stmt::Kind::kDeclare, name.where, name.text};
      statement.declared = std::make_shared<Declaration>(shared);
      if (shared.type.arrays == 0 && accept("[")) {  // As arrays were declared before Stan 2.33.
        const std::vector<Expr> dims = list("]");
        statement.declared->dims.insert(statement.declared->dims.begin(), dims.begin(), dims.end());
        statement.declared->type.arrays = static_cast<int>(dims.size());
      }
      if (accept("=")) statement.exprs.push_back(expression());
      into.push_back(std::move(statement));
    } while (accept(","));
    expect(";");
  }

  std::vector<Stmt> braced() {
    expect("{");
    std::vector<Stmt> statements;
    while (!accept("}")) {
      if (peek().kind == Token::Kind::kEnd) unexpected("\"}\"");
      sees_type() ? declarations(statements) : statements.push_back(statement());
    }
    return statements;
  }

  Stmt statement() {
    const Nested nested(*this);
    Stmt parsed{Stmt::Kind::kBlock, peek().where};
    if (accept("profile")) {
      expect("(");
      list(")");
    }
    if (sees("{"))
      parsed.body = braced();
    else if (sees("if") || sees("while"))
      conditional(parsed);
    else if (accept("for"))
      loop(parsed);
    else
      simple(parsed);
    return summarised(std::move(parsed));
  }

  void conditional(Stmt& parsed) {
    parsed.kind = take().text == "if" ? Stmt::Kind::kIf : Stmt::Kind::kWhile;
    expect("(");
    parsed.exprs.push_back(expression());
    expect(")");
    parsed.body.push_back(statement());
    if (parsed.kind == Stmt::Kind::kIf && accept("else")) parsed.body.push_back(statement());
  }

  void loop(Stmt& parsed) {
    expect("(");
    parsed.name = new_name().text;
    expect("in");
    parsed.exprs.push_back(expression());
    if (accept(":")) parsed.exprs.push_back(expression());
    expect(")");
    parsed.kind = parsed.exprs.size() == 2 ? Stmt::Kind::kFor : Stmt::Kind::kForEach;
    parsed.body.push_back(statement());
  }

  void simple(Stmt& parsed) {
    using Kind = Stmt::Kind;
    if (sees("break") || sees("continue")) {
      parsed.kind = take().text == "break" ? Kind::kBreak : Kind::kContinue;
    } else if (accept("return")) {
      parsed.kind = Kind::kReturn;
      if (!sees(";")) parsed.exprs.push_back(expression());
    } else if (sees("jacobian") && sees("+=", 1)) {
      refuse_at(peek().where, "jacobian += is not supported. Use target += in the model block.");
    } else if (accept("target")) {
      expect("+=");
      parsed.kind = Kind::kTarget;
      parsed.exprs.push_back(expression());
    } else if (sees("reject") || sees("fatal_error") || sees("print")) {
      parsed.kind = take().text == "print" ? Kind::kPrint : Kind::kReject;
      expect("(");
      parsed.exprs = list(")");
    } else if (peek().kind == Token::Kind::kWord && peek(1).kind == Token::Kind::kWord) {
      std::vector<std::string> types;
      for (const auto& [name, type] : kTypes) types.push_back(name);
      if (sees_type()) refuse_at(peek().where, "a declaration here needs braces around it.");
      refuse_at(peek().where, "unknown type {}.{}", quote(peek().text), suggestion(peek().text, types));
    } else if (!sees(";")) {
      starting_with_expression(parsed);
    }
    expect(";");
  }

  void starting_with_expression(Stmt& parsed) {
    Expr left = expression();
    constexpr std::array kAssignments = {"=", "+=", "-=", "*=", "/=", ".*=", "./="};
    if (std::any_of(kAssignments.begin(), kAssignments.end(), [&](const char* op) { return sees(op); })) {
      if (root_of(left).kind != Expr::Kind::kName)
        refuse_at(left.where, "only a variable, or part of one, can be assigned.");
      parsed.kind = Stmt::Kind::kAssign;
      parsed.name = take().text;
      parsed.name.pop_back();
      parsed.exprs.push_back(std::move(left));
      parsed.exprs.push_back(expression());
    } else if (accept("~")) {
      tilde(parsed, std::move(left));
    } else if (left.kind == Expr::Kind::kCall) {
      parsed.kind = Stmt::Kind::kCall;
      parsed.exprs.push_back(std::move(left));
    } else {
      if (left.text == "<") refuse_at(left.where, "this statement has no effect. Assignment is written =, not <-.");
      unexpected("\"=\" or \"~\"");
    }
  }

  void tilde(Stmt& parsed, Expr left) {
    parsed.kind = Stmt::Kind::kTilde;
    const Token name = take_word("a distribution");
    expect("(");
    std::vector<Expr> args = list(")");
    args.insert(args.begin(), std::move(left));
    parsed.exprs.push_back(combine(Expr::Kind::kCall, name, std::move(args)));
    if (!accept("T")) return;
    expect("[");
    parsed.exprs.push_back(sees(",") ? Expr{} : expression());
    expect(",");
    parsed.exprs.push_back(sees("]") ? Expr{} : expression());
    expect("]");
  }
};

}  // namespace

Program parse_program(std::string_view text, const std::string& file) {
  return Parser(tokenize(text, file.empty() ? nullptr : std::make_shared<const std::string>(file))).program();
}

Expr parse_formula(std::string_view text, const std::string& origin) {
  ExpressionParser parser(tokenize(text, std::make_shared<const std::string>(origin)));
  Expr formula = parser.expression();
  parser.expect_end("an operator or the end of the formula");
  return formula;
}

}  // namespace lockstep::language
