#pragma once

#include "language/syntax/ast.hpp"
#include "language/syntax/lexer.hpp"

namespace lockstep::language {

/// Recursive descent over tokens, as far as expressions. The parser of statements builds on it.
class ExpressionParser {
 public:
  explicit ExpressionParser(std::vector<Token> tokens) : tokens_(std::move(tokens)) {}

  Expr expression();
  void expect_end(std::string_view wanted) const;

 protected:
  /// Counts a level of nesting for as long as it lives.
  class Nested {
   public:
    explicit Nested(ExpressionParser& parser);
    ~Nested() { --depth_; }

   private:
    int& depth_;
  };

  const Token& peek(std::size_t ahead = 0) const { return tokens_[std::min(at_ + ahead, tokens_.size() - 1)]; }
  bool sees(std::string_view text, std::size_t ahead = 0) const;
  bool accept(std::string_view text);
  void expect(std::string_view text);
  Token take() { return tokens_[std::min(at_++, tokens_.size() - 1)]; }
  Token take_word(std::string_view wanted);
  [[noreturn]] void unexpected(std::string_view wanted) const;

  /// An expression without comparisons, which would swallow the ">" that closes a constraint.
  Expr sum();
  /// Expressions with commas between them, up to `closer`.
  std::vector<Expr> list(std::string_view closer);
  static Expr combine(Expr::Kind kind, const Token& token, std::vector<Expr> args);

  bool reads_target = false;

 private:
  Expr binary(std::size_t level);
  Expr unary();
  Expr postfix();
  Expr primary();
  Expr index();

  std::vector<Token> tokens_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

}  // namespace lockstep::language
