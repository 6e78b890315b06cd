// A plot's numbers, for users who draw their own.
#include <fmt/core.h>

#include "io/cells.hpp"
#include "report/plot.hpp"

namespace lockstep {
namespace {

std::string cells_as_csv(const Plot& plot) {
  std::string text = "row,column,spin\n";
  for (std::size_t row = 0; row < plot.cells.size(); ++row)
    for (std::size_t column = 0; column < plot.cells[row].size(); ++column)
      text += fmt::format("{},{},{}\n", row + 1, column + 1, plot.cells[row][column]);
  return text;
}

std::string name_of_layer(const Layer& layer, std::size_t place) {
  if (!layer.name.empty()) return layer.name;
  return layer.label.empty() ? fmt::format("series {}", place + 1) : layer.label;
}

std::string abscissa_as_csv(const Plot& plot, double x) {
  const bool is_category = x >= 0 && x < static_cast<double>(plot.categories.size()) && x == static_cast<int>(x);
  return is_category ? csv_text(plot.categories[static_cast<std::size_t>(x)]) : csv_number(x);
}

}  // namespace

std::string to_csv(const Plot& plot) {
  if (!plot.cells.empty()) return cells_as_csv(plot);
  std::string text = "series,x,y,low,high\n";
  for (std::size_t place = 0; place < plot.layers.size(); ++place) {
    const Layer& layer = plot.layers[place];
    const std::string name = csv_text(name_of_layer(layer, place));
    for (std::size_t k = 0; k < layer.curve.x.size(); ++k)
      text += fmt::format("{},{},{},{},{}\n", name, abscissa_as_csv(plot, layer.curve.x[k]),
                          csv_number(layer.curve.y[k]), csv_number(layer.low(k)), csv_number(layer.high(k)));
  }
  return text;
}

}  // namespace lockstep
