#include "report/figures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "base/text.hpp"
#include "report/format.hpp"
#include "stats/basic.hpp"
#include "stats/histogram.hpp"

namespace lockstep {
namespace {

/// The recorded steps crowd at the start. These are the ones that a page can tell apart.
std::vector<double> thinned(const Summary& summary, const std::vector<double>& values) {
  const std::vector<Count>& steps = summary.recorded_steps;
  std::vector<double> kept;
  Count next = 0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (steps[k] < next && k + 1 < values.size()) continue;
    kept.push_back(values[k]);
    next = steps[k] + (std::min(steps.back() / 500, steps[k] / 8) | 1);
  }
  return kept;
}

Curve level(const Summary& summary, double value) {
  return {{place_of_step(summary, 1), place_of_step(summary, static_cast<double>(summary.run.steps))}, {value, value}};
}

const char* name_of_time_axis(const Summary& summary) { return is_plotted_in_time(summary) ? "time" : "measured step"; }

/// The part of a function of the lag that says something: a few times the time that it takes to decay.
Curve informative(const Observable& of, Curve curve) {
  const double reach = std::isnan(of.tau_int) ? INFINITY : std::max(8.0, 10 * std::fmax(of.tau_int, of.tau_exp));
  curve.x.erase(std::upper_bound(curve.x.begin(), curve.x.end(), reach), curve.x.end());
  curve.y.resize(curve.x.size());
  return curve;
}

}  // namespace

Curve by_step(const Summary& summary, const std::vector<double>& values) {
  return {thinned(summary, {summary.recorded_steps.begin(), summary.recorded_steps.end()}), thinned(summary, values)};
}

bool is_plotted_in_time(const Summary& summary) {
  return is_transient(summary) || (!std::isnan(summary.run.dt) && summary.run.dt != 1);
}

double place_of_step(const Summary& summary, double step) {
  return is_plotted_in_time(summary) ? (static_cast<double>(summary.run.warmup) + step) * summary.run.dt : step;
}

Curve over_time(const Summary& summary, const std::vector<double>& values) {
  Curve curve = by_step(summary, values);
  for (double& step : curve.x) step = place_of_step(summary, step);
  return curve;
}

Plot ensemble_plot(const Summary& summary, const Observable& of) {
  Plot plot{of.name + ": the ensemble over time", name_of_time_axis(summary), of.name};
  plot.caption =
      "The mean across all chains at each step, with a band of one standard deviation. A steady ensemble is level.";
  std::vector<double> sds = thinned(summary, of.variance_by_step);
  for (double& sd : sds) sd = std::sqrt(sd);
  plot.add(Mark::kBand, kBlue, "± 1 sd", over_time(summary, of.mean_by_step), sds);
  // A trajectory that mixes quickly, or has two values, is only a smear, so one is enough.
  const bool smears = of.tau_int < static_cast<double>(summary.run.steps) / 100 || of.histogram.shares.size() <= 2;
  for (std::size_t k = 0; k < std::min<std::size_t>(of.paths.size(), smears ? 1 : 3); ++k)
    plot.add(of.histogram.shares.size() <= 2 ? Mark::kDots : Mark::kFaint, colour_for(k + 1),
             fmt::format("chain {}", k + 1), over_time(summary, of.paths[k]));
  return plot.add(Mark::kLine, kBlue, "ensemble mean", over_time(summary, of.mean_by_step));
}

Plot running_average_plot(const Summary& summary, const Observable& of) {
  Plot plot{of.name + ": running averages", name_of_time_axis(summary), "average of " + of.name + " so far"};
  plot.caption =
      "The time averages of the first chains. They close in on the ensemble's mean if single trajectories reproduce "
      "it.";
  for (std::size_t k = 0; k < of.running_averages.size(); ++k)
    plot.add(Mark::kLine, colour_for(k + 1), fmt::format("chain {}", k + 1),
             over_time(summary, of.running_averages[k]));
  plot.add(Mark::kLine, kBlue, "ensemble mean", over_time(summary, of.mean_by_step));
  if (!std::isnan(of.exact.mean)) plot.add(Mark::kDashed, kBlack, "exact", level(summary, of.exact.mean));
  return plot;
}

Plot histogram_plot(const Observable& of) {
  Plot plot{of.name + ": ensemble against trajectory", of.name, "probability density"};
  plot.caption =
      "All chains at the last step, against one chain at all steps. The two match if the process is ergodic and the "
      "run is long enough.";
  std::vector<double> both = of.last_values;
  both.insert(both.end(), of.first_chain_values.begin(), of.first_chain_values.end());
  Histogram bins = choose_bins(both, 30);
  // A periodic chain fills every other point at any one step, so points are then binned in pairs.
  const Histogram own = choose_bins(of.last_values, 30);
  if (bins.shares.size() > 6 && std::lround(bins.width) % 2 == 1 && own.discrete && own.width == 2) {
    bins.shares.resize(bins.shares.size() * std::lround(bins.width) / std::lround(bins.width + 1) + 1);
    bins.width += 1;
  }
  if (bins.discrete && bins.width == 1) plot.y_label = "probability";
  if (bins.discrete && bins.width == 1 && bins.first == -0.5 && bins.shares.size() == 2) plot.categories = {"0", "1"};
  plot.add(Mark::kBars, kBlue, "across the ensemble", count_into(bins, of.last_values));
  plot.add(Mark::kOutline, kOrange, "along chain 1", count_into(bins, of.first_chain_values));
  if (!of.exact.law.x.empty()) plot.add(Mark::kDashed, kBlack, "exact", of.exact.law);
  return plot;
}

Plot state_plot(const Summary& summary) {
  Plot plot{"States: ensemble against trajectory", "state", "probability"};
  plot.caption =
      "The share of chains in each state at the last step, against the share of its time that one chain spent there.";
  Curve ensemble;
  Curve trajectory;
  Curve exact;
  for (std::size_t state = 0; state < summary.states; ++state) {
    const Observable& of = summary.observables[state];
    plot.categories.push_back(of.name.substr(6, of.name.size() - 7));
    ensemble.x.push_back(static_cast<double>(state));
    ensemble.y.push_back(of.ensemble.mean);
    trajectory.y.push_back(of.trajectory.first);
    exact.y.push_back(of.exact.mean);
  }
  trajectory.x = exact.x = ensemble.x;
  const bool few = summary.states <= 40;
  plot.add(Mark::kBars, kBlue, "across the ensemble", ensemble).layers.back().width = 0.7;
  plot.add(few ? Mark::kPoints : Mark::kDots, kOrange, "along chain 1", trajectory);
  if (!std::isnan(exact.y[0])) plot.add(Mark::kOutline, kBlack, "stationary law", exact).layers.back().width = 1;
  return plot;
}

Plot autocorrelation_plot(const std::vector<const Observable*>& of) {
  Plot plot{"Autocorrelation", "lag (steps)", "correlation"};
  plot.caption = "How much a chain remembers. Beyond lag 8 each point averages neighbouring lags.";
  for (std::size_t k = 0; k < of.size(); ++k)
    plot.add(Mark::kLine, colour_for(k), of[k]->name, informative(*of[k], of[k]->autocorrelation));
  return plot;
}

Plot running_tau_plot(const std::vector<const Observable*>& of) {
  Plot plot{"Running tau_int", "lags summed (steps)", "tau_int (steps)"};
  plot.caption =
      "One half plus the sum of the autocorrelations so far. It must level off; the dashed line is the reported value.";
  for (std::size_t k = 0; k < of.size(); ++k) {
    const Curve curve = informative(*of[k], of[k]->running_tau);
    plot.add(Mark::kLine, colour_for(k), of[k]->name, curve);
    if (!curve.x.empty())
      plot.add(Mark::kDashed, colour_for(k), "", {{0, curve.x.back()}, {of[k]->tau_int, of[k]->tau_int}});
  }
  return plot;
}

Plot pair_plot(const Observable& x, const Observable& y) {
  Plot plot{fmt::format("{} against {}", y.name, x.name), x.name, y.name};
  plot.caption = fmt::format("{} at the last step.", counted(x.last_values.size(), "chain"));
  return plot.add(Mark::kDots, kBlue, "", {x.last_values, y.last_values});
}

Plot snapshot_plot(const Summary& summary) {
  return {
      .title = "The lattice of chain 1",
      .x_label = "column",
      .y_label = "row",
      .caption = "One layer at the last step, up to 128 sites a side. Blue is the spin that a positive field favours.",
      .cells = summary.snapshot};
}

std::vector<Plot> temperature_plots(const Summary& summary) {
  const std::vector<Temperature>& all = summary.temperatures;
  const bool ladder = std::isnan(summary.islands);
  const Mark mark = all.size() > 40 ? Mark::kLine : Mark::kLinePoints;
  const auto along = [&](const std::function<double(const Temperature&)>& value) {
    Curve curve;
    for (const Temperature& each : all) {
      curve.x.push_back(each.beta);
      curve.y.push_back(value(each));
    }
    return curve;
  };
  Curve steps = along([&](const Temperature& each) { return static_cast<double>(&each - all.data() + 1); });
  std::swap(steps.x, steps.y);
  std::vector<Plot> plots = {Plot{ladder ? "The ladder" : "The schedule", ladder ? "rung" : "temperature", "beta"}.add(
      mark, kBlue, "", steps)};
  plots[0].caption = "The inverse temperatures crowd where the distribution changes fastest.";
  if (ladder)
    plots.push_back(Plot{"Swap rates", "beta", "swaps accepted from the rung before"}.add(
        Mark::kPoints, kBlue, "", along([](const Temperature& each) { return each.swap_rate; })));
  for (std::size_t k = 0; k < all[0].figures.size(); ++k) {
    Plot& plot = plots.emplace_back(Plot{all[0].figures[k].name + " against beta", "beta", all[0].figures[k].name});
    const Curve measured = along([&](const Temperature& each) { return each.figures[k].value; });
    const Curve exact = along([&](const Temperature& each) { return each.figures[k].exact; });
    plot.add(Mark::kBand, kBlue, "± 2 standard errors", measured,
             along([&](const Temperature& each) { return 2 * each.figures[k].se; }).y);
    plot.add(mark, kBlue, "measured", measured);
    if (!finite_only(exact.y).empty()) plot.add(Mark::kDashed, kBlack, "exact", exact);
  }
  return plots;
}

}  // namespace lockstep
