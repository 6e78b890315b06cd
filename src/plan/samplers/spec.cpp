#include "plan/samplers/spec.hpp"

#include <cmath>

#include "base/error.hpp"
#include "base/limits.hpp"
#include "base/options.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

/// Reads the text of --sampler by recursive descent, for `parse_spec`.
class SpecParser {
 public:
  explicit SpecParser(std::string_view text) : text_(text) {}

  Spec whole() {
    Spec spec = parse(0);
    if (!trim(text_.substr(at_)).empty()) stop("the end");
    return spec;
  }

 private:
  [[noreturn]] void stop(std::string_view wanted) const {
    refuse("{} {}: expected {} at character {}.", option::kSampler, quote(text_), wanted, at_ + 1);
  }

  bool accept(char c) {
    const std::size_t next = text_.find_first_not_of(" \t\r\n", at_);
    if (next == std::string_view::npos || text_[next] != c) return false;
    at_ = next + 1;
    return true;
  }

  /// The text up to the first of `stops` that is outside brackets.
  std::string until(std::string_view stops) {
    const std::size_t begin = at_;
    int brackets = 0;
    for (; at_ < text_.size(); ++at_) {
      const char c = text_[at_];
      if (brackets <= 0 && stops.find(c) != std::string_view::npos) break;
      if (c == '[') ++brackets;
      if (c == ']') --brackets;
    }
    return std::string(trim(text_.substr(begin, at_ - begin)));
  }

  Spec parse(int depth) {
    if (depth > limits::kSamplers) refuse("{} is nested more than {} deep.", option::kSampler, limits::kSamplers);
    Spec spec{until("(),:=")};
    if (spec.name.empty()) stop("a sampler's name");
    if (accept('(') && !accept(')')) {
      do {
        if (spec.is_composition()) {
          parse_part(spec, depth);
        } else {
          parse_key(spec);
        }
      } while (accept(','));
      if (!accept(')')) stop("\",\" or \")\"");
    }
    if (spec.is_composition() && spec.parts.empty())
      refuse("{1}: {0} needs samplers to combine, as in {0}(rwm, hmc).", spec.name, option::kSampler);
    return spec;
  }

  void parse_part(Spec& spec, int depth) {
    const std::size_t begin = at_;
    const std::string before = until("(),:=");
    double weight = 1;
    if (accept(':')) {
      weight = to_number(before).value_or(NAN);
      if (spec.name != "mix") refuse("{}: cycle takes no weights. Did you mean mix?", option::kSampler);
      if (!(weight > 0 && weight < 1e100))
        refuse("{}: a weight in mix must be a positive number, not {}.", option::kSampler, quote(before));
    } else {
      at_ = begin;
    }
    spec.parts.push_back(parse(depth + 1));
    spec.parts.back().weight = weight;
  }

  void parse_key(Spec& spec) {
    const std::string key = until("(),:=");
    if (key.empty() || !accept('=')) stop("key=value");
    const std::string value = until("(),");
    if (value.empty()) stop("a value for " + quote(key));
    if (!spec.keys.emplace(key, value).second) refuse("{}: {} is given twice.", option::kSampler, quote(key));
  }

  std::string_view text_;
  std::size_t at_ = 0;
};

}  // namespace

std::string Spec::text() const {
  std::vector<std::string> items;
  for (const auto& [key, value] : keys) items.push_back(fmt::format("{}={}", key, value));
  for (const Spec& part : parts)
    items.push_back(name == "mix" ? fmt::format("{}: {}", part.weight, part.text()) : part.text());
  return items.empty() ? name : fmt::format("{}({})", name, join(items, ", "));
}

Spec parse_spec(std::string_view text) { return SpecParser(text).whole(); }

}  // namespace lockstep
