// The values that samplers' settings can take. The host includes this too. Each is in the order of its key's choices.
#pragma once

namespace lockstep {

enum class MetricKind { kUnit, kDiagonal, kDense, kLowRank };
enum class Proposal { kGaussian, kUniform, kCauchy };
enum class Integrator { kLeapfrog, kFourth, kTwoStage, kEuler, kSymplecticEuler };
enum class Split { kNone, kGaussian, kNested, kSubsets, kApproximate };
enum class Shortcut { kNone, kStop, kReverse };

constexpr int kMostRetries = 5;      ///< The last has a step a thousand times smaller.
constexpr int kMaxLeapfrogs = 1000;  ///< For trajectories whose duration is tuned.

}  // namespace lockstep
