#include "stats/warning_code.hpp"

namespace lockstep {

std::string name_of(WarningCode code) {
  switch (code) {
    case WarningCode::kApart:
      return "apart";
    case WarningCode::kBiased:
      return "biased";
    case WarningCode::kBlowUp:
      return "blow-up";
    case WarningCode::kConstant:
      return "constant";
    case WarningCode::kCrossings:
      return "crossings";
    case WarningCode::kDivergences:
      return "divergences";
    case WarningCode::kDivergentChains:
      return "divergent-chains";
    case WarningCode::kDrifting:
      return "drifting";
    case WarningCode::kEss:
      return "ess";
    case WarningCode::kFrozen:
      return "frozen";
    case WarningCode::kGeneratedQuantities:
      return "generated-quantities";
    case WarningCode::kHeavyTail:
      return "heavy-tail";
    case WarningCode::kImproper:
      return "improper";
    case WarningCode::kIslands:
      return "islands";
    case WarningCode::kLogZ:
      return "log-z";
    case WarningCode::kLoopCap:
      return "loop-cap";
    case WarningCode::kModes:
      return "modes";
    case WarningCode::kNestedRhat:
      return "nested-rhat";
    case WarningCode::kNoTauExp:
      return "no-tau-exp";
    case WarningCode::kNonFinite:
      return "non-finite";
    case WarningCode::kOneChain:
      return "one-chain";
    case WarningCode::kOneStep:
      return "one-step";
    case WarningCode::kPeriodic:
      return "periodic";
    case WarningCode::kPrecision:
      return "precision";
    case WarningCode::kReducible:
      return "reducible";
    case WarningCode::kRhat:
      return "rhat";
    case WarningCode::kRoundTrips:
      return "round-trips";
    case WarningCode::kSeparation:
      return "separation";
    case WarningCode::kShortRun:
      return "short-run";
    case WarningCode::kStepError:
      return "step-error";
    case WarningCode::kStuck:
      return "stuck";
    case WarningCode::kTransient:
      return "transient";
    case WarningCode::kTrapped:
      return "trapped";
    case WarningCode::kUnfinished:
      return "unfinished";
    case WarningCode::kUntuned:
      return "untuned";
    case WarningCode::kWeights:
      return "weights";
  }
  return "";
}

}  // namespace lockstep
