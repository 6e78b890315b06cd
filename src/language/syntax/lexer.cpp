#include "language/syntax/lexer.hpp"

#include <algorithm>

#include "base/limits.hpp"
#include "base/text.hpp"

namespace lockstep::language {
namespace {

/// Longest first.
constexpr std::string_view kSymbols[] = {"%/%", ".*=", "./=", ".*", "./", ".^", "+=", "-=", "*=", "/=",
                                         "==",  "!=",  "<=",  ">=", "&&", "||", "+",  "-",  "*",  "/",
                                         "\\",  "%",   "^",   "'",  "!",  "<",  ">",  "=",  "?",  ":",
                                         ";",   ",",   "|",   "~",  "(",  ")",  "[",  "]",  "{",  "}"};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

class Lexer {
 public:
  Lexer(std::string_view text, const std::shared_ptr<const std::string>& file) : rest_(text), where_{file, 1, 1} {}

  Token next() {
    skip_space();
    if (rest_.empty()) return {Token::Kind::kEnd, "", where_};
    if (is_letter(peek(0))) return take(Token::Kind::kWord, span(0, true));
    if (is_digit(peek(0)) || (peek(0) == '.' && is_digit(peek(1)))) return number();
    if (peek(0) == '"') {
      const std::size_t end = rest_.find_first_of("\"\n", 1);
      if (end == std::string_view::npos || rest_[end] != '"') refuse_at(where_, "this string is never closed.");
      Token token = take(Token::Kind::kString, end + 1);
      token.text = token.text.substr(1, end - 1);
      return token;
    }
    if (rest_.starts_with("**")) refuse_at(where_, "a power is written with ^, not **.");
    if (rest_.starts_with("#include")) return include();
    if (peek(0) == '#') refuse_at(where_, "a comment begins with //, not #.");
    for (const std::string_view symbol : kSymbols)
      if (rest_.starts_with(symbol)) return take(Token::Kind::kSymbol, symbol.size());
    std::size_t length = 1;
    while ((peek(length) & 0xc0) == 0x80) ++length;
    refuse_at(where_, "the character {} has no meaning here.", quote(rest_.substr(0, length)));
  }

 private:
  char peek(std::size_t ahead) const { return ahead < rest_.size() ? rest_[ahead] : '\0'; }

  std::size_t span(std::size_t from, bool letters) const {
    while (is_digit(peek(from)) || (from > 0 && peek(from) == '_') || (letters && is_letter(peek(from)))) ++from;
    return from;
  }

  Token take(Token::Kind kind, std::size_t length) {
    Token token{kind, std::string(rest_.substr(0, length)), where_};
    for (const char c : token.text) {
      where_.line += c == '\n' ? 1 : 0;
      where_.column = c == '\n' ? 1 : where_.column + ((c & 0xc0) == 0x80 ? 0 : 1);
    }
    rest_.remove_prefix(token.text.size());
    return token;
  }

  void skip_space() {
    while (true) {
      std::size_t length = std::string_view(" \t\n\r\f").find(peek(0)) != std::string_view::npos ? 1 : 0;
      if (rest_.starts_with("\u00a0")) length = 2;
      if (rest_.starts_with("//")) length = rest_.find('\n');
      if (rest_.starts_with("/*")) {
        length = rest_.find("*/", 2);
        if (length == std::string_view::npos) refuse_at(where_, "this comment is never closed.");
        length += 2;
      }
      if (length == 0) return;
      take(Token::Kind::kSymbol, length);
    }
  }

  /// The name stands bare, in quotes or in angle brackets.
  Token include() {
    Token token = take(Token::Kind::kInclude, std::string_view("#include").size());
    take(token.kind, rest_.find_first_not_of(" \t"));
    const bool bare = peek(0) != '"' && peek(0) != '<';
    const std::size_t end = rest_.find_first_of(bare ? " \t\r\n" : "\">\n", bare ? 0 : 1);
    if (rest_.empty() || end == 0 || (!bare && (end == std::string_view::npos || rest_[end] == '\n')))
      refuse_at(token.where, "#include must be followed by the name of a file.");
    token.text = bare ? take(token.kind, end).text : take(token.kind, end + 1).text.substr(1, end - 1);
    return token;
  }

  Token number() {
    const std::size_t whole = span(0, false);
    std::size_t end = peek(whole) == '.' ? span(whole + 1, false) : whole;
    if (end == whole + 1 && std::string_view("*/^").find(peek(end)) != std::string_view::npos) end = whole;  // 1./x
    if (peek(end) == 'e' || peek(end) == 'E') {
      const std::size_t digits = end + (peek(end + 1) == '+' || peek(end + 1) == '-' ? 2 : 1);
      if (is_digit(peek(digits))) end = span(digits, false);
    }
    if (peek(end) == 'i' && !is_letter(peek(end + 1))) refuse_at(where_, "complex numbers are not supported.");
    Token token = take(end == whole && peek(end) != '.' ? Token::Kind::kInteger : Token::Kind::kReal, end);
    std::erase(token.text, '_');
    return token;
  }

  std::string_view rest_;
  Location where_;
};

struct Tokenizer {
  const Includer& includer;
  std::vector<Token> tokens{};
  std::vector<std::string> open{};
  std::size_t included_bytes = 0;

  /// Returns the end.
  Token append(std::string_view text, const std::shared_ptr<const std::string>& file) {
    Lexer lexer(text, file);
    for (Token token = lexer.next();; token = lexer.next()) {
      if (token.kind == Token::Kind::kEnd) return token;
      token.kind == Token::Kind::kInclude ? include(token) : tokens.push_back(std::move(token));
    }
  }

  void include(const Token& token) {
    if (!includer) refuse_at(token.where, "#include cannot be used here.");
    const Source source = includer(token.text, token.where);
    if (std::count(open.begin(), open.end(), source.file) > 0)
      refuse_at(token.where, "{} includes itself.", source.file);
    included_bytes += source.text.size() + 1;
    if (open.size() >= limits::kNesting || included_bytes > limits::kProgramBytes)
      refuse_at(token.where, "includes are limited to a depth of {} and to {} MiB in all.", limits::kNesting,
                limits::kProgramBytes >> 20);
    open.push_back(source.file);
    append(source.text, std::make_shared<const std::string>(source.file));
    open.pop_back();
  }
};

}  // namespace

std::vector<Token> tokenize(std::string_view text, const std::shared_ptr<const std::string>& file,
                            const Includer& includer) {
  Tokenizer tokenizer{includer};
  Token end = tokenizer.append(text, file);
  tokenizer.tokens.push_back(std::move(end));
  return std::move(tokenizer.tokens);
}

}  // namespace lockstep::language
