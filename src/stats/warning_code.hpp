// The kinds of warning that a summary can hold. docs/statistics.md describes them for users.
#pragma once

#include <string>

namespace lockstep {

enum class WarningCode {
  kApart,
  kBiased,
  kBlowUp,
  kConstant,
  kCrossings,
  kDivergences,
  kDivergentChains,
  kDrifting,
  kEss,
  kFrozen,
  kGeneratedQuantities,
  kHeavyTail,
  kImproper,
  kIslands,
  kLogZ,
  kLoopCap,
  kModes,
  kNestedRhat,
  kNoTauExp,
  kNonFinite,
  kOneChain,
  kOneStep,
  kPeriodic,
  kPrecision,
  kReducible,
  kRhat,
  kRoundTrips,
  kSeparation,
  kShortRun,
  kStepError,
  kStuck,
  kTransient,
  kTrapped,
  kUnfinished,
  kUntuned,
  kWeights,
};

/// The code as users see it, such as "heavy-tail". Scripts rely on these, so they never change.
std::string name_of(WarningCode code);

}  // namespace lockstep
