// Finds chains that warm-up has left behind, in a far tail or a mode of no weight.
#pragma once

#include <functional>
#include <vector>

#include "kernels/arguments.hpp"

namespace lockstep {

struct Look {
  const std::vector<double>& log_densities;
  const std::vector<double>& earlier;  ///< The same at the look before.
  /// Each chain's own pace, which goes on shrinking for as long as the chain rejects. It may be empty.
  std::vector<double> paces;
  bool patient;  ///< Spare the chains that are catching up.
  int dim;
  /// Gives one coordinate of every chain. It is called only if some chains are low.
  std::function<std::vector<double>(int)> coordinate;
};

struct Rescue {
  std::vector<u64> stragglers;
  std::vector<u64> sound;
};

/// A chain straggles if its log density is far below the best chains' at both looks, unless the chains at its level are
/// spread widely enough that their region could hold a ten-thousandth of the mass. That spread is no excuse for a few
/// chains that are also stuck: they are in places that are both low and narrow.
Rescue find_stragglers(const Look& look);

}  // namespace lockstep
