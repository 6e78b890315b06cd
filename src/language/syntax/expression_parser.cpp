#include "language/syntax/expression_parser.hpp"

#include <algorithm>

#include "base/limits.hpp"
#include "base/text.hpp"

namespace lockstep::language {
namespace {

/// From the loosest binding to the tightest. All group to the left.
const std::vector<std::vector<std::string_view>> kLevels = {
    {"||"}, {"&&"}, {"==", "!="}, {"<", "<=", ">", ">="}, {"+", "-"}, {"*", "/", ".*", "./", "%"}, {"\\", "%/%"}};
constexpr std::size_t kSumLevel = 4;
constexpr int kMostHeight = 5 * limits::kNesting;

template <class... Exprs>
std::vector<Expr> operands(Exprs&&... exprs) {
  std::vector<Expr> all;
  (all.push_back(std::forward<Exprs>(exprs)), ...);
  return all;
}

}  // namespace

ExpressionParser::Nested::Nested(ExpressionParser& parser) : depth_(parser.depth_) {
  if (++depth_ > limits::kNesting)
    refuse_at(parser.peek().where, "this is nested more than {} deep.", limits::kNesting);
}

bool ExpressionParser::sees(std::string_view text, std::size_t ahead) const {
  return peek(ahead).kind != Token::Kind::kString && peek(ahead).text == text;
}

bool ExpressionParser::accept(std::string_view text) {
  const bool seen = sees(text);
  at_ += seen ? 1 : 0;
  return seen;
}

void ExpressionParser::expect(std::string_view text) {
  if (accept(text)) return;
  if (text == ";" && at_ > 0 && tokens_[at_ - 1].where.line < peek().where.line) {
    Location end = tokens_[at_ - 1].where;
    end.column += static_cast<int>(tokens_[at_ - 1].text.size());
    refuse_at(end, "expected \";\" at the end of the statement.");
  }
  unexpected(quote(text));
}

void ExpressionParser::expect_end(std::string_view wanted) const {
  if (peek().kind != Token::Kind::kEnd) unexpected(wanted);
}

Token ExpressionParser::take_word(std::string_view wanted) {
  if (peek().kind != Token::Kind::kWord) unexpected(wanted);
  return take();
}

void ExpressionParser::unexpected(std::string_view wanted) const {
  refuse_at(peek().where, "expected {}, but found {}.", wanted,
            peek().kind == Token::Kind::kEnd ? "the end" : quote(peek().text));
}

Expr ExpressionParser::combine(Expr::Kind kind, const Token& token, std::vector<Expr> args) {
  Expr expr{kind, token.where, token.text, std::move(args)};
  for (const Expr& arg : expr.args) expr.height = std::max(expr.height, arg.height + 1);
  if (expr.height > kMostHeight)
    refuse_at(token.where, "this expression has more than {} levels. Use a loop.", kMostHeight);
  return expr;
}

Expr ExpressionParser::expression() {
  const Nested nested(*this);
  Expr condition = binary(0);
  if (!sees("?")) return condition;
  const Token token = take();
  Expr yes = expression();
  expect(":");
  return combine(Expr::Kind::kTernary, token, operands(std::move(condition), std::move(yes), expression()));
}

Expr ExpressionParser::sum() { return binary(kSumLevel); }

Expr ExpressionParser::binary(std::size_t level) {
  if (level == kLevels.size()) return unary();
  Expr left = binary(level + 1);
  while (std::any_of(kLevels[level].begin(), kLevels[level].end(), [&](std::string_view op) { return sees(op); })) {
    const Token token = take();
    left = combine(Expr::Kind::kBinary, token, operands(std::move(left), binary(level + 1)));
  }
  return left;
}

Expr ExpressionParser::unary() {
  if (sees("-") || sees("+") || sees("!")) {
    const Nested nested(*this);
    const Token token = take();
    return combine(Expr::Kind::kUnary, token, operands(unary()));
  }
  Expr base = postfix();
  if (!sees("^") && !sees(".^")) return base;
  const Nested nested(*this);
  const Token token = take();
  return combine(Expr::Kind::kBinary, token, operands(std::move(base), unary()));
}

Expr ExpressionParser::postfix() {
  Expr value = primary();
  while (sees("[") || sees("'") || (peek().kind == Token::Kind::kReal && peek().text.starts_with('.'))) {
    const Token token = take();
    std::vector<Expr> args = operands(std::move(value));
    if (token.text == "[") {
      do args.push_back(index());
      while (accept(","));
      expect("]");
    }
    value =
        combine(token.text == "[" ? Expr::Kind::kIndex : (token.text == "'" ? Expr::Kind::kUnary : Expr::Kind::kPart),
                token, std::move(args));
  }
  return value;
}

Expr ExpressionParser::index() {
  const Token token = peek();
  const auto end = [&] { return sees(":") || sees(",") || sees("]") ? Expr{} : expression(); };
  Expr from = end();
  if (!accept(":") && !from.absent()) return from;
  return combine(Expr::Kind::kRange, token, operands(std::move(from), end()));
}

std::vector<Expr> ExpressionParser::list(std::string_view closer) {
  std::vector<Expr> items;
  while (!accept(closer)) {
    const bool bar = items.size() == 1 && closer == ")" && accept("|");
    if (bar && sees(closer)) continue;
    if (!items.empty() && !bar && !accept(",")) unexpected(fmt::format("\",\" or {}", quote(closer)));
    items.push_back(expression());
  }
  return items;
}

Expr ExpressionParser::primary() {
  const Token token = peek();
  if (accept("(")) {
    std::vector<Expr> items = operands(expression());
    const bool tuple = sees(",");
    while (accept(",") && !sees(")")) items.push_back(expression());
    expect(")");
    return tuple ? combine(Expr::Kind::kTuple, token, std::move(items)) : std::move(items[0]);
  }
  reads_target = reads_target || sees("target");
  if (accept("[")) return combine(Expr::Kind::kRow, token, list("]"));
  if (accept("{")) return combine(Expr::Kind::kArray, token, list("}"));
  if (token.kind == Token::Kind::kSymbol || token.kind == Token::Kind::kEnd) unexpected("a value");
  take();
  if (token.kind == Token::Kind::kString) return combine(Expr::Kind::kString, token, {});
  if (token.kind == Token::Kind::kWord)
    return accept("(") ? combine(Expr::Kind::kCall, token, list(")")) : combine(Expr::Kind::kName, token, {});
  const std::optional<double> value = to_number(token.text);
  if (!value) refuse_at(token.where, "the number {} is too large.", quote(token.text));
  const bool integer = token.kind == Token::Kind::kInteger && *value < 0x1p31;
  Expr number = combine(integer ? Expr::Kind::kInteger : Expr::Kind::kReal, token, {});
  number.number = *value;
  return number;
}

}  // namespace lockstep::language
