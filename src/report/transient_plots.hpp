// The plots of a process that changes: its quantiles over time, its snapshots, its passage and its displacements.
#pragma once

#include "report/plot.hpp"

namespace lockstep {

/// The fan of quantiles if the observable has one and more than two values, and otherwise `ensemble_plot`.
Plot spread_over_time_plot(const Summary& summary, const Observable& of);
/// A histogram for each of the snapshots, or for some if they are many. `place` is the observable's.
std::vector<Plot> snapshot_plots(const Summary& summary, std::size_t place);
/// The same for a finite chain, with a bar for each state.
std::vector<Plot> snapshot_plots_of_states(const Summary& summary);
/// Survival, and the histograms of the time and of the observables at those places on arrival.
std::vector<Plot> passage_plots(const Summary& summary, const std::vector<std::size_t>& places);
std::vector<Plot> displacement_plots(const Displacement& of);

}  // namespace lockstep
