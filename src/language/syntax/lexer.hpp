#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "language/syntax/location.hpp"

namespace lockstep::language {

struct Token {
  enum class Kind { kWord, kInteger, kReal, kString, kSymbol, kInclude, kEnd };

  Kind kind;
  std::string text;
  Location where;
};

struct Source {
  std::string file;
  std::string text;
};

/// Finds what an #include names. `where` is its place, for a refusal.
using Includer = std::function<Source(const std::string& name, const Location& where)>;

/// The tokens of Stan source and of the files that it includes, ending with one of `Kind::kEnd`.
std::vector<Token> tokenize(std::string_view text, const std::shared_ptr<const std::string>& file,
                            const Includer& includer = {});

}  // namespace lockstep::language
