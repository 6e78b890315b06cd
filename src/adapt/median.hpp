// The middle of some of the chains' values, which a few chains that are far out do not move.
#pragma once

#include <vector>

#include "base/selection.hpp"

namespace lockstep {

/// The upper one, if there are two. There must be a value, and none may be NaN.
inline double median_of(std::vector<double> values) {
  const auto middle = values.begin() + static_cast<long>(values.size() / 2);
  place_in_order(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace lockstep
