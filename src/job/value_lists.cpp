#include "job/value_lists.hpp"

#include <cmath>

#include "base/error.hpp"
#include "base/limits.hpp"
#include "base/text.hpp"
#include "lockstep/job.hpp"

namespace lockstep {
namespace {

std::vector<std::string> listed_values(std::string_view flag, const std::string& text) {
  std::vector<std::string> values;
  for (const std::string& value : split(text, ',')) {
    if (trim(value).empty()) refuse("{}: {} has an empty value.", flag, quote(text));
    values.emplace_back(trim(value));
  }
  return values;
}

/// They are rounded, so that a range through 0.3 or 0 says just that.
std::vector<std::string> evenly_spaced_values(double from, double to, Count count) {
  constexpr double kRoundingOfRange = 1e-14;
  std::vector<std::string> values;
  for (Count k = 0; k < count; ++k) {
    const double value = k == 0 ? from : from + (to - from) * static_cast<double>(k) / static_cast<double>(count - 1);
    const bool is_zero = std::abs(value) < kRoundingOfRange * std::abs(to - from);
    values.push_back(fmt::format("{:.12g}", is_zero ? 0 : value));
  }
  return values;
}

}  // namespace

std::vector<std::string> read_value_list(std::string_view flag, const std::string& text) {
  const std::vector<std::string> range = split(text, ':');
  if (range.size() == 1) return listed_values(flag, text);
  const double from = to_number(range[0]).value_or(NAN);
  const double to = to_number(range[1]).value_or(NAN);
  const Count count = range.size() == 3 ? to_count(range[2]).value_or(0) : 0;
  if (!std::isfinite(from + to) || count < 1 || count > limits::kListedValues)
    refuse("{}: {} must be FROM:TO:COUNT, with a count from 1 to {}.", flag, quote(text), limits::kListedValues);
  return evenly_spaced_values(from, to, count);
}

}  // namespace lockstep
