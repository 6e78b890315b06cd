// The points of a sweep over one or more axes, of which the last varies fastest.
#pragma once

#include "lockstep/summary.hpp"

namespace lockstep {

/// Also of a sweep that has only its name and its values. A single run has none.
std::vector<SweepAxis> axes_of(const Sweep& sweep);
/// The place of a point among the values of each axis.
std::vector<std::size_t> places_of(const std::vector<SweepAxis>& axes, std::size_t point);
std::vector<std::string> values_at(const std::vector<SweepAxis>& axes, std::size_t point);
/// Such as "size = 4, beta = 0.3".
std::string describe_point(const std::vector<SweepAxis>& axes, std::size_t point);

}  // namespace lockstep
