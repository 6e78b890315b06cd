// Laws in one dimension, for comparing with a run.
#pragma once

#include <functional>

#include "lockstep/summary.hpp"

namespace lockstep::exact {

using Function = std::function<double(double)>;

/// The mean of `f` under the density that is proportional to exp(log_density) on [from, to].
double expectation(const Function& f, const Function& log_density, double from, double to);
/// That density, normalised, at evenly spaced points.
Curve density_curve(const Function& log_density, double from, double to);
Curve normal_curve(double mean, double sd);
/// The law of `scale` k + `offset`, where k is binomial, as probability per unit length.
Curve binomial_curve(double trials, double chance, double scale = 1, double offset = 0);

}  // namespace lockstep::exact
