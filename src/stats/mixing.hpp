// How quickly a series forgets its past, and whether its chains behave alike.
#pragma once

#include "stats/series.hpp"
#include "stats/summarise.hpp"

namespace lockstep {

/// Fills in the autocorrelation, its times, the ESS and both R-hats. With few chains it also replaces the `mcse`.
void describe_mixing(const Series& series, bool shared_starts, Observable& out, Findings& findings);

/// Whether single trajectories fail to reproduce the ensemble. It comes after `describe_mixing`.
bool is_apart(const Series& series, const Observable& figures, const Findings& findings);

/// The two groups into which the chains' time averages fall, if a wide gap parts them.
std::optional<Clusters> find_clusters(const Series& series, const std::vector<double>& time_averages);

}  // namespace lockstep
