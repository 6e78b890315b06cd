#include "base/sweep_grid.hpp"

#include "base/text.hpp"

namespace lockstep {

std::vector<SweepAxis> axes_of(const Sweep& sweep) {
  if (!sweep.axes.empty() || sweep.name.empty()) return sweep.axes;
  return {{sweep.name, sweep.values}};
}

std::vector<std::size_t> places_of(const std::vector<SweepAxis>& axes, std::size_t point) {
  std::vector<std::size_t> places(axes.size());
  for (std::size_t axis = axes.size(); axis-- > 0;) {
    places[axis] = point % axes[axis].values.size();
    point /= axes[axis].values.size();
  }
  return places;
}

std::vector<std::string> values_at(const std::vector<SweepAxis>& axes, std::size_t point) {
  std::vector<std::string> values;
  for (const std::size_t place : places_of(axes, point)) values.push_back(axes[values.size()].values[place]);
  return values;
}

std::string describe_point(const std::vector<SweepAxis>& axes, std::size_t point) {
  std::vector<std::string> parts = values_at(axes, point);
  for (std::size_t axis = 0; axis < axes.size(); ++axis) parts[axis].insert(0, axes[axis].name + " = ");
  return join(parts, ", ");
}

}  // namespace lockstep
