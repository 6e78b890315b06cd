#include "report/sweep_plots.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <numeric>

#include "base/sweep_grid.hpp"
#include "base/text.hpp"
#include "report/format.hpp"
#include "report/sweep_figures.hpp"
#include "stats/basic.hpp"

namespace lockstep {
namespace {

using FigureOfPoint = std::function<Estimate(const Summary&)>;

/// Where the values of the last axis lie across a plot.
struct Abscissa {
  explicit Abscissa(const SweepAxis& axis) : order(axis.values.size()) {
    is_numeric =
        std::ranges::all_of(axis.values, [](const std::string& value) { return to_number(value).has_value(); });
    const auto place = [&](std::size_t k) {
      return is_numeric ? to_number(axis.values[k]).value_or(0) : static_cast<double>(k);
    };
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) { return place(a) < place(b); });
    for (const std::size_t k : order) places.push_back(place(k));
  }

  bool is_numeric = false;
  std::vector<std::size_t> order;  ///< Of the values, from left to right.
  std::vector<double> places;
};

/// `points` are the summaries of one line.
void add_sweep_line(Plot& plot, const Abscissa& across, const Summary* points, const FigureOfPoint& figure_of,
                    Colour colour, const std::string& label) {
  Curve measured{across.places, {}};
  Curve exact{across.places, {}};
  std::vector<double> errors;
  for (const std::size_t point : across.order) {
    const Estimate estimate = figure_of(points[point]);
    measured.y.push_back(estimate.value);
    exact.y.push_back(estimate.exact);
    errors.push_back(2 * estimate.se);
  }
  const bool is_alone = label.empty();
  if (!finite_only(exact.y).empty()) {
    plot.add(across.is_numeric ? Mark::kDashed : Mark::kPoints, kBlack, is_alone ? "exact" : "", exact);
    plot.layers.back().name = is_alone ? "exact" : "exact, " + label;
  }
  const std::string own_label = finite_only(errors).empty() ? "" : "measured ± 2 standard errors";
  plot.add(across.is_numeric ? Mark::kLinePoints : Mark::kPoints, colour, is_alone ? own_label : label, measured,
           errors);
}

Plot sweep_plot(const Sweep& sweep, const std::string& name, const FigureOfPoint& figure_of) {
  constexpr double kWideRange = 30;
  std::vector<SweepAxis> outer = axes_of(sweep);
  const SweepAxis inner = outer.back();
  outer.pop_back();
  const Abscissa across(inner);
  Plot plot{fmt::format("{} against {}", name, inner.name), inner.name, name};
  plot.log_x =
      across.is_numeric && across.places.front() > 0 && across.places.back() > kWideRange * across.places.front();
  if (!across.is_numeric) plot.categories = inner.values;
  if (!outer.empty()) plot.caption = "Bars are two standard errors, and dashed lines are exact.";
  for (std::size_t line = 0; line * inner.values.size() < sweep.summaries.size(); ++line)
    add_sweep_line(plot, across, &sweep.summaries[line * inner.values.size()], figure_of, colour_for(line),
                   describe_point(outer, line));
  return plot;
}

void add_costs(const Sweep& sweep, std::vector<Plot>& plots) {
  const auto add = [&](const std::string& name, const std::function<double(const Summary&)>& value) {
    plots.push_back(sweep_plot(sweep, name, [&](const Summary& summary) { return Estimate{"", value(summary)}; }));
    plots.back().layers.push_back({Mark::kBars, kBlue, "", {}});  // So that the axis starts at 0.
  };
  add("least ESS per gradient or step",
      [](const Summary& summary) { return least_ess(summary) / evaluations(summary); });
  add("least ESS per second",
      [](const Summary& summary) { return least_ess(summary) / (summary.seconds.warmup + summary.seconds.sampling); });
  add("acceptance", [](const Summary& summary) { return summary.acceptance; });
}

}  // namespace

std::vector<Plot> sweep_plots(const Sweep& sweep) {
  constexpr std::size_t kMostMeans = 6;
  std::vector<Plot> plots;
  if (!sweep.summaries[0].run.sampler.empty()) add_costs(sweep, plots);
  for (const std::string& name : swept_names(sweep, kMostMeans, true))
    plots.push_back(sweep_plot(sweep, name, [&](const Summary& summary) { return swept_figure(summary, name); }));
  return plots;
}

}  // namespace lockstep
