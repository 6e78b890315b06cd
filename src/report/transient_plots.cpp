#include "report/transient_plots.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "base/text.hpp"
#include "report/figures.hpp"
#include "stats/basic.hpp"

namespace lockstep {
namespace {

constexpr double kWidthOfSeparateBars = 0.7;

/// Whether a logarithmic axis suits positive values from `least` to `most`.
bool is_wide_range(double least, double most) {
  constexpr double kWideRatio = 100;
  return least > 0 && most > kWideRatio * least;
}

bool is_wide_range(const std::vector<double>& values) {
  const std::vector<double> finite = finite_only(values);
  return !finite.empty() && is_wide_range(std::ranges::min(finite), std::ranges::max(finite));
}

void add_band(Plot& plot, const char* label, const Curve& middle, std::vector<double> lows, std::vector<double> highs) {
  Layer& band = plot.add(Mark::kBand, kBlue, label, middle).layers.back();
  band.lows = std::move(lows);
  band.highs = std::move(highs);
}

Plot fan_plot(const Summary& summary, const Observable& of) {
  const Observable::Fan& fan = of.fan;
  Plot plot{of.name + ": the ensemble over time", is_plotted_in_time(summary) ? "time" : "measured step", of.name};
  plot.caption = "Half of the chains lie in the inner band, and nine in ten in the outer.";
  if (summary.passage) plot.caption += " A chain that has stopped keeps its value.";
  std::vector<double> outer = fan.q05;
  outer.insert(outer.end(), fan.q95.begin(), fan.q95.end());
  plot.log_y = is_wide_range(outer);

  Curve median{{}, fan.q50};
  for (const double step : fan.steps) median.x.push_back(place_of_step(summary, step));
  add_band(plot, "5% to 95%", median, fan.q05, fan.q95);
  add_band(plot, "25% to 75%", median, fan.q25, fan.q75);
  for (std::size_t k = 0; k < std::min<std::size_t>(of.paths.size(), 2); ++k)
    plot.add(Mark::kFaint, colour_for(k + 2), fmt::format("chain {}", k + 1), over_time(summary, of.paths[k]));
  plot.add(Mark::kLine, kBlue, "median", median);
  return plot.add(Mark::kLine, kOrange, "ensemble mean", over_time(summary, of.mean_by_step));
}

Plot distribution_plot(const std::string& title, const Distribution& of) {
  const Histogram& bins = of.histogram;
  Plot plot{title, of.name, "probability density"};
  plot.add(Mark::kBars, kBlue, "", bins);
  if (of.spans_decades) {
    plot.log_x = true;
    plot.y_label = "probability per decade";
    for (double& place : plot.layers[0].curve.x) place = std::pow(10, place);
  } else if (bins.discrete && bins.width == 1) {
    plot.y_label = "probability";
    plot.layers[0].width = kWidthOfSeparateBars;
    if (bins.first == -0.5 && bins.shares.size() == 2) plot.categories = {"0", "1"};
  }
  plot.caption = fmt::format("The mean is {:.4g}, and the median {:.4g}.", of.mean, of.q50);
  return plot;
}

Plot shares_of_states_plot(const std::string& title, std::span<const Distribution> states) {
  constexpr std::size_t kPrefix = std::string_view("state[").size();
  Plot plot{title, "state", "probability"};
  Curve shares;
  for (const Distribution& state : states) {
    plot.categories.push_back(state.name.substr(kPrefix, state.name.size() - kPrefix - 1));
    shares.x.push_back(static_cast<double>(shares.x.size()));
    shares.y.push_back(state.mean);
  }
  plot.add(Mark::kBars, kBlue, "", shares).layers.back().width = kWidthOfSeparateBars;
  return plot;
}

/// Evenly spread, from the first to the last.
std::vector<const Snapshot*> pictured_snapshots(const Summary& summary) {
  constexpr std::size_t kMostPictured = 12;  // For each of four observables, the plots' numbers then keep two digits.
  const std::size_t all = summary.snapshots.size();
  const std::size_t count = std::min(all, kMostPictured);
  std::vector<const Snapshot*> pictured;
  for (std::size_t k = 0; k < count; ++k)
    pictured.push_back(&summary.snapshots[count == 1 ? 0 : k * (all - 1) / (count - 1)]);
  return pictured;
}

/// Each share holds until the next time, so where the points are few they are drawn as stairs.
Plot survival_plot(const Summary& summary, const Passage& passage) {
  constexpr std::size_t kFewPoints = 100;
  const Curve& survival = passage.survival;
  Curve drawn;
  for (std::size_t k = 0; k < survival.x.size(); ++k) {
    if (k > 0 && survival.x.size() < kFewPoints) {
      drawn.x.push_back(survival.x[k]);
      drawn.y.push_back(survival.y[k - 1]);
    }
    drawn.x.push_back(survival.x[k]);
    drawn.y.push_back(survival.y[k]);
  }
  // The errors are taken on the scale of logarithms, so that the band stays above 0.
  std::vector<double> lows;
  std::vector<double> highs;
  for (const double share : drawn.y) {
    const double factor =
        share > 0 ? std::exp(2 * std::sqrt((1 - share) / share / static_cast<double>(summary.run.chains))) : 1;
    lows.push_back(share / factor);
    highs.push_back(std::min(share * factor, 1.0));
  }

  Plot plot{"Survival", "time", "share still running"};
  plot.caption = "The share of the chains that have not yet met the condition.";
  plot.log_x = is_wide_range(passage.time.q50, survival.x.back());
  add_band(plot, "± 2 standard errors", drawn, lows, highs);
  return plot.add(Mark::kLine, kBlue, "measured", drawn);
}

}  // namespace

Plot spread_over_time_plot(const Summary& summary, const Observable& of) {
  const bool is_indicator = of.histogram.discrete && of.histogram.shares.size() <= 2;
  return of.fan.steps.empty() || is_indicator ? ensemble_plot(summary, of) : fan_plot(summary, of);
}

std::vector<Plot> snapshot_plots(const Summary& summary, std::size_t place) {
  std::vector<Plot> plots;
  for (const Snapshot* snapshot : pictured_snapshots(summary)) {
    const Distribution& of = snapshot->observables[place];
    if (!of.histogram.shares.empty())
      plots.push_back(distribution_plot(fmt::format("{} at t = {}", of.name, snapshot->time), of));
  }
  return plots;
}

std::vector<Plot> snapshot_plots_of_states(const Summary& summary) {
  std::vector<Plot> plots;
  for (const Snapshot* snapshot : pictured_snapshots(summary))
    plots.push_back(shares_of_states_plot(fmt::format("States at t = {}", snapshot->time),
                                          std::span(snapshot->observables).first(summary.states)));
  return plots;
}

std::vector<Plot> passage_plots(const Summary& summary, const std::vector<std::size_t>& places) {
  if (!summary.passage) return {};
  const Passage& passage = *summary.passage;
  std::vector<Plot> plots = {survival_plot(summary, passage), survival_plot(summary, passage)};
  plots[1].title = "The tail of survival";
  plots[1].log_y = true;
  plots[1].caption =
      plots[1].log_x ? "A straight line here is a power law." : "A straight line here is an exponential tail.";
  if (!passage.time.histogram.shares.empty()) plots.push_back(distribution_plot("The passage time", passage.time));
  if (summary.states > 0 && passage.stopped > 0)
    plots.push_back(shares_of_states_plot("States on arrival", std::span(passage.observables).first(summary.states)));
  for (const std::size_t place : places) {
    const Distribution& of = passage.observables[place];
    if (of.sd > 0 && !of.histogram.shares.empty()) plots.push_back(distribution_plot(of.name + " on arrival", of));
  }
  return plots;
}

std::vector<Plot> displacement_plots(const Displacement& of) {
  using Figure = Displacement::Figure Displacement::AtLag::*;
  const auto add = [&](Plot& plot, Figure figure, Colour colour, const char* label) {
    Curve curve;
    std::vector<double> errors;
    for (const Displacement::AtLag& at : of.lags) {
      curve.x.push_back(at.lag);
      curve.y.push_back((at.*figure).value);
      errors.push_back(2 * (at.*figure).se);
    }
    plot.log_x = true;
    plot.log_y = std::ranges::all_of(curve.y, [](double value) { return value > 0; });
    plot.add(Mark::kLinePoints, colour, label, std::move(curve), std::move(errors));
  };
  Plot squares{of.name + ": mean squared displacement", "lag", "squared displacement"};
  squares.caption =
      "With two standard errors. The curves part if the process ages, or its increments are not stationary.";
  add(squares, &Displacement::AtLag::time_averaged, kOrange, "along trajectories");
  add(squares, &Displacement::AtLag::ensemble, kBlue, "over the ensemble");
  Plot breaking{of.name + ": ergodicity breaking", "lag", "relative variance of time averages"};
  breaking.caption = "For an ergodic process it falls to 0 as the run grows long beside the lag.";
  add(breaking, &Displacement::AtLag::ergodicity_breaking, kBlue, "");
  return {squares, breaking};
}

}  // namespace lockstep
