#pragma once

#include <string>
#include <vector>

namespace lockstep {

struct Tick {
  double value;
  std::string label;
};

/// Maps values to a stretch of the page.
class Axis {
 public:
  Axis(bool logarithmic, double from_pixel, double to_pixel) : log_(logarithmic), from_(from_pixel), to_(to_pixel) {}

  bool can_show(double value) const;
  void include(double value);
  /// Leaves a margin, of this share of the range, at ends other than 0.
  void pad(double share);
  double units_per_pixel() const;
  void widen_to(double units_per_pixel);

  double operator()(double value) const;
  std::vector<Tick> ticks() const;

 private:
  std::vector<Tick> linear_ticks(double low, double high) const;

  bool log_;
  double from_;
  double to_;
  double low_ = 1e308;  ///< As logarithms, on such an axis.
  double high_ = -1e308;
};

}  // namespace lockstep
