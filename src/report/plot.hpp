// Plots as SVG and as CSV. All text is escaped, so names from users' files stay text.
#pragma once

#include "lockstep/summary.hpp"

namespace lockstep {

enum class Mark { kLine, kFaint, kDashed, kPoints, kDots, kLinePoints, kBars, kOutline, kBand };

/// Okabe and Ito's colours, which readers with any kind of colour blindness can tell apart.
enum Colour { kBlue, kOrange, kGreen, kPurple, kSky, kYellow, kBlack, kGrey };

struct Layer {
  Mark mark;
  Colour colour;
  std::string label;  ///< Empty to stay out of the legend.
  Curve curve;
  std::vector<double> errors{};  ///< Half the height of a band or of an error bar.
  double width = 0;              ///< Of a bar. On a logarithmic axis it is in decades.
  std::string name{};            ///< For the table of its numbers, if that is not its label.
  std::vector<double> lows{};    ///< These two are the edges of a band that is not symmetric, in place of `errors`.
  std::vector<double> highs{};

  double low(std::size_t point) const;
  double high(std::size_t point) const;
};

struct Plot {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Layer> layers{};
  std::string caption{};
  bool log_x = false;
  bool log_y = false;
  bool equal_scales = false;
  std::vector<std::string> categories{};  ///< Names for x = 0, 1, ...
  std::vector<std::vector<int>> cells{};  ///< A lattice, in place of layers.

  Plot& add(Mark mark, Colour colour, std::string label, Curve curve, std::vector<double> errors = {});
  /// As a density.
  Plot& add(Mark mark, Colour colour, std::string label, const Histogram& histogram);
};

inline Colour colour_for(std::size_t index) { return static_cast<Colour>(index % kGrey); }

std::string to_svg(const Plot& plot);
/// The numbers that it shows, with a line for each point.
std::string to_csv(const Plot& plot);
std::string escape_markup(std::string_view text);

}  // namespace lockstep
