// Finds how the precisions of a group's effects depend on its scales. Given all else, an effect's gradient is normal
// about 0 with its precision as the variance. So this is a regression of squared gradients, by Fisher's scoring.
#pragma once

#include "adapt/centring.hpp"

namespace lockstep {

using Columns = std::vector<std::vector<double>>;

/// What each effect has for itself. The others share all the rest, which is then known far better.
enum class OwnPart {
  kNothing,  ///< As for effects whose data say next to nothing. Their precision is all their prior's.
  kSteady,   ///< As for centred effects, which share a prior and differ in their data.
  kWeight,   ///< As for non-centred ones.
  /// The same, where the steady part is a standard normal's and the power is as guessed. Strong data hide both, and yet
  /// a small error in either would leave the effects on a curved ridge.
  kWeightOfStandard,
  kWeightAndPowers,  ///< As for the coefficients of a basis, each of which has its own function of the scales.
};

struct PrecisionData {
  const Columns& squared_gradients;  ///< [effect][point]
  std::vector<double> first_scale;   ///< [point], less its origin, as is the second.
  std::vector<double> second_scale;  ///< All 0 if there is none.
};

/// All of each law but its `pull`. `first_power` is a guess.
std::vector<EffectLaw> fit_precisions(const PrecisionData& data, OwnPart own, double first_power);

}  // namespace lockstep
