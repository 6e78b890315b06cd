// Finds chains that warm-up has left behind, in a far tail or a mode of no weight.
#pragma once

#include <functional>
#include <vector>

#include "kernels/arguments.hpp"

namespace lockstep {

struct Rescue {
  std::vector<u64> stragglers;
  std::vector<u64> sound;
};

/// A chain straggles if its log density is far below the best chains', as it was `earlier`, unless the chains at its
/// level are spread widely enough that their region could hold a ten-thousandth of the mass. A `patient` search spares
/// chains that are catching up. `coordinate(k)` gives coordinate k of every chain, and is called only if some are low.
Rescue find_stragglers(const std::vector<double>& log_densities, const std::vector<double>& earlier, bool patient,
                       int dim, const std::function<std::vector<double>(int)>& coordinate);

}  // namespace lockstep
