#include "language/syntax/parser.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "language/syntax/type_parser.hpp"

namespace lockstep::language {
namespace {

constexpr std::array<std::string_view, kSections> kSectionNames = {
    "data",  "transformed data",    "parameters", "transformed parameters", "model", "state", "step",
    "jumps", "generated quantities"};

std::vector<Section> sections_of(Dialect dialect) {
  if (dialect == Dialect::kProcess) return {kData, kTransformedData, kState, kStep, kJumps, kGeneratedQuantities};
  return {kData, kTransformedData, kParameters, kTransformedParameters, kModel, kGeneratedQuantities};
}

class Parser : public TypeParser {
 public:
  using TypeParser::TypeParser;

  Program program(Dialect dialect) {
    Program parsed;
    parsed.dialect = dialect;
    if (accept("functions")) {
      expect("{");
      while (!accept("}")) function(parsed);
    }
    std::string order = "functions";
    for (const Section section : sections_of(dialect)) {
      order += fmt::format(", {}", kSectionNames.at(section));
      const std::vector<std::string> words = split(kSectionNames.at(section), ' ');
      if (!sees(words[0]) || (words.size() > 1 && !sees(words[1], 1))) continue;
      for (const std::string& word : words) expect(word);
      in_jumps_ = section == kJumps;
      parsed.sections.at(section) = braced();
    }
    if (dialect == Dialect::kModel && sees("state"))
      refuse_at(peek().where, "a state block belongs in a process. Name the file NAME.process, and use simulate.");
    expect_end("a block, in the order " + order);
    parsed.reads_target = reads_target;
    return parsed;
  }

 private:
  void function(Program& program) {
    Function defined;
    defined.forward = !peek().where.file && accept("forward");
    const Leaves<Type> result = accept("void") ? Leaves<Type>{{"", {false, Form::kVoid}}} : unsized_type();
    defined.result = result[0].first.empty() ? result[0].second : Type{false, Form::kTuple};
    if (defined.result.form == Form::kTuple) defined.results = result;
    const Token name = new_name();
    defined.name = name.text;
    defined.where = name.where;
    expect("(");
    while (!accept(")")) {
      if (!defined.parameters.empty()) expect(",");
      const Leaves<Type> leaves = unsized_type();
      const std::string parameter = new_name().text;
      for (const auto& [path, type] : leaves) defined.parameters.emplace_back(parameter + path, type);
    }
    if (accept(";")) return;  // Functions may be used before they are defined, so a declaration adds nothing.
    defined.body = braced();
    program.functions.emplace(name.text, std::move(defined));
  }

  void declarations(std::vector<Stmt>& into) {
    const Leaves<Declaration> leaves = sized_type();
    do {
      const Token name = new_name();
      has_own_jacobian_ = has_own_jacobian_ || name.text == "jacobian";
      for (const auto& [path, declared] : leaves) {
        into.push_back({Stmt::Kind::kDeclare, name.where, name.text + path});
        into.back().declared = std::make_shared<Declaration>(declared);
      }
      const bool tuple = !leaves[0].first.empty();
      if (Declaration& declared = *into.back().declared; !tuple && declared.type.arrays == 0 && accept("[")) {
        const std::vector<Expr> dims = list("]");  // As arrays were declared before Stan 2.33.
        declared.dims.insert(declared.dims.begin(), dims.begin(), dims.end());
        declared.type.arrays = static_cast<int>(dims.size());
      }
      if (!accept("=")) continue;
      if (tuple) into.push_back({Stmt::Kind::kAssign, name.where, "", {{Expr::Kind::kName, name.where, name.text}}});
      into.back().exprs.push_back(expression());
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

  /// A block holds statements or nothing; anything else in braces is an array.
  bool sees_block() const {
    if (!sees("{")) return false;
    bool values = false;
    for (std::size_t ahead = 1, depth = 1;; ++ahead) {
      if (sees(";", ahead) || peek(ahead).kind == Token::Kind::kEnd) return true;
      depth += sees("{", ahead) ? 1 : (sees("}", ahead) ? -1 : 0);
      values = values || !(sees("{", ahead) || sees("}", ahead));
      if (depth == 0) return !values || !(sees("~", ahead + 1) || sees("[", ahead + 1));
    }
  }

  Stmt statement() {
    const Nested nested(*this);
    Stmt parsed{Stmt::Kind::kBlock, peek().where};
    if (accept("profile")) {
      expect("(");
      list(")");
    }
    if (sees_block())
      parsed.body = braced();
    else if (sees("if") || sees("while"))
      conditional(parsed);
    else if (accept("for"))
      loop(parsed);
    else if (in_jumps_ && sees("rate") && sees("(", 1))
      jump(parsed);
    else
      simple(parsed);
    return parsed;
  }

  void conditional(Stmt& parsed) {
    parsed.kind = take().text == "if" ? Stmt::Kind::kIf : Stmt::Kind::kWhile;
    expect("(");
    parsed.exprs.push_back(expression());
    expect(")");
    parsed.body.push_back(statement());
    if (parsed.kind == Stmt::Kind::kIf && accept("else")) parsed.body.push_back(statement());
  }

  void jump(Stmt& parsed) {
    parsed.kind = Stmt::Kind::kJump;
    expect("rate");
    expect("(");
    parsed.exprs.push_back(expression());
    expect(")");
    parsed.body.push_back(statement());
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
    } else if ((sees("jacobian") && sees("+=", 1) && !has_own_jacobian_) || (sees("target") && !sees("(", 1))) {
      parsed.kind = Kind::kTarget;
      parsed.name = take().text;
      expect("+=");
      parsed.exprs.push_back(expression());
    } else if (sees("reject") || sees("fatal_error") || sees("print")) {
      parsed.name = take().text;
      parsed.kind = parsed.name == "print" ? Kind::kPrint : Kind::kReject;
      expect("(");
      parsed.exprs = list(")");
    } else if (!peek().where.file && accept("sequence")) {
      parsed.kind = Kind::kBind;
      parsed.name = new_name().text;
      expect("=");
      parsed.exprs.push_back(expression());
    } else if (peek().kind == Token::Kind::kWord && peek(1).kind == Token::Kind::kWord) {
      refuse_type();
    } else if (!sees(";")) {
      starting_with_expression(parsed);
    }
    expect(";");
  }

  void starting_with_expression(Stmt& parsed) {
    Expr left = expression();
    constexpr std::array kAssignments = {"=", "+=", "-=", "*=", "/=", ".*=", "./="};
    if (std::any_of(kAssignments.begin(), kAssignments.end(), [&](const char* op) { return sees(op); })) {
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

  bool has_own_jacobian_ = false;  ///< Before Stan 2.36 it was a name like any other.
  bool in_jumps_ = false;          ///< Only there is `rate` a keyword.
};

}  // namespace

Program parse_program(std::string_view text, const std::string& file, const Includer& includer, Dialect dialect) {
  return Parser(tokenize(text, file.empty() ? nullptr : std::make_shared<const std::string>(file), includer))
      .program(dialect);
}

Expr parse_formula(std::string_view text, const std::string& origin) {
  ExpressionParser parser(tokenize(text, std::make_shared<const std::string>(origin)));
  Expr formula = parser.expression();
  parser.expect_end("an operator or the end of the formula");
  return formula;
}

}  // namespace lockstep::language
