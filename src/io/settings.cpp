#include "io/settings.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lockstep {
namespace {

bool contains(const Range& range, double value) {
  return range.open ? value > range.least && value < range.most : value >= range.least && value <= range.most;
}

std::string describe(const Range& range) {
  if (std::isinf(range.least)) return "a number";
  if (std::isinf(range.most)) return fmt::format("a number {} {}", range.open ? "above" : "of at least", range.least);
  return fmt::format(fmt::runtime(range.open ? "a number above {:g} and below {:g}" : "a number from {:g} to {:g}"),
                     range.least, range.most);
}

}  // namespace

Settings::Settings(std::map<std::string, std::string> given, std::string owner, std::string noun)
    : given_(std::move(given)), owner_(std::move(owner)), noun_(std::move(noun)) {}

bool Settings::has(const std::string& name) {
  if (std::find(known_.begin(), known_.end(), name) == known_.end()) known_.push_back(name);
  return given_.contains(name);
}

std::optional<std::string> Settings::text(const std::string& name) {
  return has(name) ? std::optional(std::string(trim(given_.at(name)))) : std::nullopt;
}

void Settings::refuse_value(const std::string& name, const std::string& wanted) const {
  refuse("{}: {} must be {}, not {}.", owner_, name, wanted, quote(given_.at(name)));
}

double Settings::number(const std::string& name, double otherwise, Range range) {
  const std::optional<double> value = has(name) ? to_number(given_.at(name)) : otherwise;
  if (has(name) && (!value || !std::isfinite(*value) || !contains(range, *value))) refuse_value(name, describe(range));
  return numbers_[name] = value.value_or(otherwise);
}

int Settings::whole(const std::string& name, int otherwise, int least, int most) {
  const double value = has(name) ? to_number(given_.at(name)).value_or(NAN) : otherwise;
  if (has(name) && !(value >= least && value <= most && value == std::floor(value)))
    refuse_value(name, fmt::format("a whole number from {} to {}", least, most));
  return static_cast<int>(numbers_[name] = value);
}

bool Settings::flag(const std::string& name, bool otherwise) {
  if (!has(name)) return otherwise;
  const std::string value = lowercase(trim(given_.at(name)));
  if (value != "true" && value != "1" && value != "false" && value != "0") refuse_value(name, "true or false");
  return value == "true" || value == "1";
}

std::size_t Settings::choice(const std::string& name, const std::vector<std::string>& options) {
  const auto bare = [](std::string word) {
    std::erase_if(word, [](char c) { return c == '-' || c == '_'; });
    return lowercase(word);
  };
  const std::string value = bare(text(name).value_or(options[0]));
  const auto found =
      std::find_if(options.begin(), options.end(), [&](const std::string& option) { return bare(option) == value; });
  if (found == options.end()) refuse_value(name, "one of " + join(options, ", "));
  return found - options.begin();
}

std::vector<double> Settings::list(const std::string& name, std::size_t count, double otherwise, Range range) {
  std::vector<double> values =
      has(name) ? to_numbers(given_.at(name)).value_or(std::vector<double>()) : std::vector{otherwise};
  if (values.size() == 1) values.assign(count, values[0]);
  if (has(name) && (values.size() != count ||
                    !std::all_of(values.begin(), values.end(), [&](double v) { return contains(range, v); })))
    refuse_value(name, fmt::format("{}, or a list of {} in brackets", describe(range), count));
  return values;
}

std::map<std::string, double> Settings::constants(const std::function<bool(const std::string&)>& wanted) {
  for (const auto& [name, value] : given_)
    if (std::find(known_.begin(), known_.end(), name) == known_.end() && wanted(name)) number(name, 0);
  return numbers_;
}

void Settings::finish() const {
  for (const auto& [name, value] : given_) {
    if (std::find(known_.begin(), known_.end(), name) != known_.end()) continue;
    const std::string hint = suggestion(name, known_);
    refuse("{} has no {} {}.{}", owner_, noun_, quote(name),
           hint.empty() && !known_.empty() ? " It has " + list_some(known_, 30) + "." : hint);
  }
}

}  // namespace lockstep
