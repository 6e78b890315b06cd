// The plots of a sweep: each figure against the last axis, with a line for each value of the others.
#pragma once

#include "report/plot.hpp"

namespace lockstep {

std::vector<Plot> sweep_plots(const Sweep& sweep);

}  // namespace lockstep
