// The plots of a run.
#pragma once

#include "report/plot.hpp"

namespace lockstep {

/// The ensemble's mean and band over time, under some single trajectories.
Plot ensemble_plot(const Summary& summary, const Observable& of);
Plot running_average_plot(const Summary& summary, const Observable& of);
/// The histogram across the ensemble, under that along one trajectory and the exact law.
Plot histogram_plot(const Observable& of);
/// The same for a finite chain, with a bar for each state.
Plot state_plot(const Summary& summary);
Plot autocorrelation_plot(const std::vector<const Observable*>& of);
Plot running_tau_plot(const std::vector<const Observable*>& of);
Plot pair_plot(const Observable& x, const Observable& y);
Plot snapshot_plot(const Summary& summary);
/// The ladder or the schedule, and each figure along it.
std::vector<Plot> temperature_plots(const Summary& summary);

/// Whether a run's plots have the time of its process on their axis, in place of the measured step.
bool is_plotted_in_time(const Summary& summary);
/// Where a measured step lies on that axis.
double place_of_step(const Summary& summary, double step);
/// Values at a run's recorded steps, on that axis.
Curve over_time(const Summary& summary, const std::vector<double>& values);
/// The same against the measured step.
Curve by_step(const Summary& summary, const std::vector<double>& values);

}  // namespace lockstep
