// Finds chains that warm-up has left behind, in a far tail or a mode of no weight, and restarts them from others.
#pragma once

#include <optional>

#include "backend/ensemble.hpp"

namespace lockstep {

struct Look {
  u32 dim;
  /// The row of state with each chain's own pace, which goes on shrinking for as long as the chain rejects.
  std::optional<u32> pace_row;
  bool first;    ///< It only notes the log densities.
  bool patient;  ///< Spare the chains that are catching up.
};

/// A chain straggles if its log density is far below the best chains' at this look and the one before, unless the
/// chains at its level are spread widely enough that their region could hold a ten-thousandth of the mass. That spread
/// is no excuse for a few chains that are also stuck: they are in places that are both low and narrow.
/// Returns how many chains were restarted.
u64 rescue_stragglers(Ensemble& ensemble, const Look& look);

}  // namespace lockstep
