#pragma once

#include <string_view>
#include <vector>

#include "language/syntax/location.hpp"

namespace lockstep::language {

struct Token {
  enum class Kind { kWord, kInteger, kReal, kString, kSymbol, kEnd };

  Kind kind;
  std::string text;
  Location where;
};

/// The tokens of Stan source, ending with one of `Kind::kEnd`.
std::vector<Token> tokenize(std::string_view text, const std::shared_ptr<const std::string>& file);

}  // namespace lockstep::language
