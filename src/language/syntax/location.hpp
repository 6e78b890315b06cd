#pragma once

#include <memory>
#include <string>

#include "base/error.hpp"

namespace lockstep::language {

struct Location {
  std::shared_ptr<const std::string> file;  ///< Null inside lockstep's own library.
  int line = 0;
  int column = 0;

  std::string text() const { return fmt::format("{}:{}:{}", file ? *file : "library", line, column); }
};

template <class... Args>
[[noreturn]] void refuse_at(const Location& where, fmt::format_string<Args...> format, Args&&... args) {
  refuse("{}: {}", where.text(), fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace lockstep::language
