#include "stats/basic.hpp"

#include <algorithm>
#include <boost/math/distributions/fisher_f.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

#include "base/selection.hpp"

namespace lockstep {
namespace {

/// A law's quantile takes as long as all the rest of a summary, and each observable asks for the same few.
template <class Find, class... Arguments>
double remembered(Find find, Arguments... arguments) {
  thread_local std::optional<std::tuple<Arguments...>> asked;
  thread_local double found = 0;
  if (asked != std::tuple(arguments...)) found = find(arguments...);
  asked.emplace(arguments...);
  return found;
}

}  // namespace

double Spread::standard_error() const { return std::sqrt(variance() / count_); }

Spread spread_of(const std::vector<double>& values) {
  Spread spread;
  for (const double value : values) spread.add(value);
  return spread;
}

std::vector<double> finite_only(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  return values;
}

double quantile(std::vector<double>& values, double probability) { return quantiles(values, {probability})[0]; }

std::vector<double> quantiles(std::vector<double>& values, const std::vector<double>& probabilities) {
  std::vector<double> found(probabilities.size(), kUnknown);
  if (values.empty()) return found;
  const bool is_sorted = std::is_sorted(values.begin(), values.end());
  auto first_unplaced = values.begin();  // The values before it are below the quantiles that are still to come.
  for (std::size_t k = 0; k < found.size(); ++k) {
    const double place = probabilities[k] * static_cast<double>(values.size() - 1);
    const auto below = values.begin() + static_cast<long>(place);
    if (!is_sorted) place_in_order(first_unplaced, below, values.end());
    first_unplaced = below;
    found[k] = *below;

    const double fraction = place - std::floor(place);
    if (fraction == 0) continue;
    const double above = is_sorted ? below[1] : *std::min_element(below + 1, values.end());
    found[k] += fraction * (above - *below);
  }
  return found;
}

double normal_above(double tail) {
  using Fast = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  return std::sqrt(2.0) * boost::math::erfc_inv(2 * tail, Fast());
}

double student_above(double tail, double freedom) {
  const auto find = [](double chance, double degrees) {
    return quantile(complement(boost::math::students_t(degrees), chance));
  };
  return remembered(find, tail, freedom);
}

double fisher_above(double tail, double numerator, double denominator) {
  const auto find = [](double chance, double upper_degrees, double lower_degrees) {
    return quantile(complement(boost::math::fisher_f(upper_degrees, lower_degrees), chance));
  };
  return remembered(find, tail, numerator, denominator);
}

}  // namespace lockstep
