#pragma once

#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace lockstep {

struct Range {
  double least = -INFINITY;
  double most = INFINITY;
  bool open = false;  ///< The ends themselves are not allowed.
};

inline constexpr Range kPositive{0, INFINITY, true};

/// Values by name, from --set or from a sampler's keys. It refuses a bad value, and in the end any that nobody wanted.
class Settings {
 public:
  /// `owner` and `noun` are for messages: "ehrenfest" and "setting".
  Settings(std::map<std::string, std::string> given, std::string owner, std::string noun = "setting");

  bool has(const std::string& name);
  std::optional<std::string> text(const std::string& name);
  double number(const std::string& name, double otherwise, Range range = {});
  int whole(const std::string& name, int otherwise, int least, int most);
  bool flag(const std::string& name, bool otherwise);
  /// The place of the value among `options`, of which the first is the default.
  std::size_t choice(const std::string& name, const std::vector<std::string>& options);
  /// `count` numbers, or one for all.
  std::vector<double> list(const std::string& name, std::size_t count, double otherwise, Range range = {});

  /// The numbers that have been asked for so far, and those of the rest that `wanted` accepts.
  std::map<std::string, double> constants(const std::function<bool(const std::string&)>& wanted);
  void finish() const;
  [[noreturn]] void refuse_value(const std::string& name, const std::string& wanted) const;

 private:
  std::map<std::string, std::string> given_;
  std::string owner_;
  std::string noun_;
  std::vector<std::string> known_;
  std::map<std::string, double> numbers_;
};

}  // namespace lockstep
