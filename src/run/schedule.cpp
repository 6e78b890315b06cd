#include "run/schedule.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/limits.hpp"
#include "base/options.hpp"

namespace lockstep {
namespace {

/// Each is twice as long as the last, so all together take at most 15 times the first warm-up.
constexpr u64 kMostExtraWarmups = 3;
/// A measurement that is too short may double until it is this many times its usual length. Chains that are still
/// apart then are more likely held by modes than slow.
constexpr u64 kMostTimesUsualSteps = 16;
/// A replica needs about twice as many steps as there are rungs to get from one end of a ladder to the other. This
/// gives it five round trips.
constexpr u64 kSettlingOfEachRung = 20;

/// The largest R-hat at which a run to an ESS may stop (Vehtari and others 2021).
constexpr double kLargestRhat = 1.01;
/// What each chain must give for R-hat to come under that, with room for chance.
constexpr double kLeastEssOfChain = 80;
/// An ESS is a noisy estimate, so a measurement is made this much longer than it seems to need.
constexpr double kMargin = 1.2;
/// The cap on the work for each effective draw that is wanted. The hardest reference model takes a fifth of either.
constexpr double kMostStepsOfEffectiveDraw = 200;
constexpr double kMostGradientsOfEffectiveDraw = 5000;
/// Far within the limit on steps, whatever the ESS.
constexpr double kMostPlannedSteps = 0x1p40;

/// The cap on the work of a chain that does not stop, since its passage may take for ever. It is some seconds for the
/// default ensemble. A step counts as at least a few operations, and so a walk may take 8 million.
constexpr double kMostOperationsUntilStopped = 0x1p27;
constexpr double kFewestOperationsOfStep = 16;
/// However dear a step is, such a run is no shorter than a usual one.
constexpr u64 kStepsOfAnyPassage = 1024;

}  // namespace

Schedule::Schedule(const Sizes& sizes, StageKind first)
    : sizes_(sizes), stage_(first), warmup_(sizes.warmup), steps_(sizes.steps), is_pilot_(sizes.begins_with_pilot) {}

u64 Schedule::steps_after_stage() const {
  if (stage_ == StageKind::kMeasurement) return 0;
  return stage_ == StageKind::kWarmup ? steps_ : warmup_ + steps_;
}

Next Schedule::advance(const Diagnosis& diagnosis) {
  switch (stage_) {
    case StageKind::kScouting:
      stage_ = StageKind::kCooling;
      return Next::kCooling;
    case StageKind::kCooling:
      return after_cooling(diagnosis);
    case StageKind::kWarmup:
      stage_ = StageKind::kMeasurement;
      return Next::kMeasurement;
    default:
      return is_pilot_ ? after_pilot(diagnosis) : after_measurement(diagnosis);
  }
}

Next Schedule::after_cooling(const Diagnosis& diagnosis) {
  if (sizes_.may_settle_longer) warmup_ = std::max<u64>(warmup_, kSettlingOfEachRung * diagnosis.hotter_rungs);
  stage_ = StageKind::kWarmup;
  return Next::kWarmup;
}

/// A pilot is too short to call anything incurable.
Next Schedule::after_pilot(const Diagnosis& diagnosis) {
  if (diagnosis.has_not_converged && may_warm_up_again()) return warm_up_again();
  if (sizes_.given_steps > 0) {  // The run was resumed with them.
    steps_ = sizes_.given_steps;
  } else {
    const u64 needed = steps_from_pilot(diagnosis);
    if (suggests_poor_metric(needed) && may_warm_up_again()) return warm_up_again();
    steps_ = needed;
  }
  is_pilot_ = false;
  return Next::kFreshMeasurement;
}

bool Schedule::awaits_arrivals(const Diagnosis& diagnosis) const {
  if (!sizes_.runs_until_stopped || diagnosis.running_chains == 0) return false;
  const double operations_of_step =
      std::max(sizes_.step_operations + diagnosis.jumps_of_step * sizes_.jump_operations, kFewestOperationsOfStep);
  const u64 doubled = 2 * steps_;
  return doubled <= kStepsOfAnyPassage ||
         static_cast<double>(doubled) * operations_of_step <= kMostOperationsUntilStopped;
}

Next Schedule::after_measurement(const Diagnosis& diagnosis) {
  if (awaits_arrivals(diagnosis)) {
    steps_ *= 2;
    return Next::kLongerMeasurement;
  }
  if (diagnosis.is_incurable) return Next::kFinish;
  if (diagnosis.has_not_converged && may_warm_up_again()) return warm_up_again();
  if (!sizes_.may_lengthen_steps) return Next::kFinish;

  u64 wanted = sizes_.ess > 0 ? steps_to_reach_aim(diagnosis) : steps_;
  const bool may_double = 2 * steps_ <= kMostTimesUsualSteps * sizes_.usual_steps;
  if (diagnosis.is_too_short && may_double) wanted = std::max(wanted, 2 * steps_);
  if (wanted == steps_) return Next::kFinish;
  steps_ = wanted;
  return Next::kLongerMeasurement;
}

bool Schedule::may_warm_up_again() const { return sizes_.may_lengthen_warmup && extra_warmups_ < kMostExtraWarmups; }

Next Schedule::warm_up_again() {
  stage_ = StageKind::kWarmup;
  warmup_ *= 2;
  ++extra_warmups_;
  if (sizes_.may_lengthen_steps) {
    // The new tuning needs a new pilot. Without an aim, chains that were slow to converge are measured for longer.
    is_pilot_ = sizes_.ess > 0;
    if (!is_pilot_) steps_ *= 2;
  } else {
    is_pilot_ = false;
  }
  return Next::kAnotherWarmup;
}

/// Mixing that needs many warm-ups' worth of steps is more often a poor metric than the best there is, and a better one
/// would soon repay its cost. A high aim needs many steps under any metric, so it raises the bar.
bool Schedule::suggests_poor_metric(u64 steps_needed) const {
  constexpr u64 kWarmupsWorthOfSteps = 8;
  constexpr u64 kUsualEssOfChain = 200;
  const u64 for_the_aim = 1 + sizes_.ess / sizes_.chains.measured / kUsualEssOfChain;
  return steps_needed > kWarmupsWorthOfSteps * warmup_ * for_the_aim;
}

/// Its share of the aim, or what R-hat needs if that is more.
double Schedule::ess_of_each_chain() const {
  return std::max(static_cast<double>(sizes_.ess) / static_cast<double>(sizes_.chains.measured), kLeastEssOfChain);
}

/// A pilot's own R-hat says little, so its ESS stands in for that too. `kLeastEssOfChain` has a margin of its own.
u64 Schedule::steps_from_pilot(const Diagnosis& diagnosis) const {
  const auto chains = static_cast<double>(sizes_.chains.measured);
  const double for_ess = static_cast<double>(sizes_.ess) / diagnosis.least_ess;
  const double for_rhat = ess_of_each_chain() * chains / diagnosis.least_ess / kMargin;
  return steps_for_shortfall(std::max(for_ess, for_rhat), diagnosis);
}

/// The square of R-hat exceeds 1 by an amount that falls in inverse proportion to the steps.
u64 Schedule::steps_to_reach_aim(const Diagnosis& diagnosis) const {
  const auto excess_of = [](double rhat) { return rhat * rhat - 1; };
  const double for_ess = static_cast<double>(sizes_.ess) / diagnosis.least_ess;
  const double for_rhat = excess_of(diagnosis.largest_rhat) / excess_of(kLargestRhat);
  const double shortfall = std::max(for_ess, for_rhat);
  if (shortfall <= 1) return steps_;
  return std::max(steps_, steps_for_shortfall(shortfall, diagnosis));
}

/// The steps of a measurement that must be `shortfall` times as good as the last, within the cap on its work.
u64 Schedule::steps_for_shortfall(double shortfall, const Diagnosis& diagnosis) const {
  const auto taken = static_cast<double>(steps_);
  const double gradients_of_step = diagnosis.gradients / static_cast<double>(sizes_.chains.measured) / taken;
  const double most_for_each_draw =
      std::min(kMostStepsOfEffectiveDraw, kMostGradientsOfEffectiveDraw / gradients_of_step);
  const double most = std::min(ess_of_each_chain() * most_for_each_draw, kMostPlannedSteps);
  // No chain gives more than an effective draw in a step, unless it is antithetic.
  const double fewest = std::max(kLeastEssOfChain, static_cast<double>(sizes_.fewest_steps));
  return static_cast<u64>(std::max(std::min(kMargin * shortfall * taken, most), fewest));
}

void Schedule::serialize(Archive& archive) {
  archive.choice("schedule.stage", stage_, StageKind::kMeasurement);
  archive("schedule.warmup", warmup_);
  archive("schedule.steps", steps_);
  archive("schedule.extra_warmups", extra_warmups_);
  archive.flag("schedule.is_pilot", is_pilot_);
  archive.flag("schedule.may_lengthen_warmup", sizes_.may_lengthen_warmup);
  archive.flag("schedule.ess_is_default", sizes_.ess_is_default);
  archive.require(steps_ >= 1 && std::max(steps_, warmup_) <= limits::kSteps, "its sizes are out of range");
  if (!archive.saving()) take_given_steps();
}

/// A pilot goes on to its own end, and the steps are taken up after it.
void Schedule::take_given_steps() {
  const u64 given = sizes_.given_steps;
  if (given == 0 || given == steps_ || is_pilot_) return;
  if (given < steps_)
    refuse("{} counts all the measured steps, and the run was already set to take {}.", option::kSteps, steps_);
  steps_ = given;
  sizes_.may_lengthen_warmup = false;  // What has been measured stays.
}

}  // namespace lockstep
