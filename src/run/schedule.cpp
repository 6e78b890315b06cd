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

/// What each chain must give for R-hat to come under that, with room for chance.
constexpr double kLeastEssOfChain = 80;
/// An ESS is a noisy estimate, so a measurement is made this much longer than it seems to need.
constexpr double kMargin = 1.2;
/// The cap on the work for each effective draw that is wanted. The hardest reference model takes a fifth of either.
constexpr double kMostStepsOfEffectiveDraw = 200;
constexpr double kMostGradientsOfEffectiveDraw = 5000;
/// An aim that would take so many times the cap is out of reach, and no more is spent on it.
constexpr double kCapsBeyondReach = 2;
constexpr double kGradientsOfHopelessChain = 10'000;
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
    : sizes_(sizes),
      stage_(first),
      warmup_(sizes.warmup),
      steps_(sizes.steps),
      is_pilot_(sizes.begins_with_pilot),
      is_searching_(sizes.fewest_chains > 0) {}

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
      return after_warmup(diagnosis);
    default:
      return is_pilot_ ? after_pilot(diagnosis) : after_measurement(diagnosis);
  }
}

Next Schedule::after_cooling(const Diagnosis& diagnosis) {
  if (sizes_.may_settle_longer) warmup_ = std::max<u64>(warmup_, kSettlingOfEachRung * diagnosis.hotter_rungs);
  stage_ = StageKind::kWarmup;
  return Next::kWarmup;
}

double Schedule::most_leapfrogs() const {
  constexpr double kOfAnySearch = 16;  // As in the early phase of every warm-up.
  if (!is_searching_) return HUGE_VAL;
  return std::max(kOfAnySearch, 2 * sizes_.price_of_warmup.leapfrogs_for(static_cast<double>(warmup_), chains()));
}

/// A search whose trajectories were cut short has not tuned them, so the chains that are kept warm up again.
Next Schedule::after_warmup(const Diagnosis& diagnosis) {
  constexpr double kNearItsCap = 0.8;
  const bool was_cut_short = diagnosis.longest_trajectory > kNearItsCap * most_leapfrogs();
  is_searching_ = false;
  // The true length may be anything beyond the cap, and the next warm-up takes some of the work too.
  const double leapfrogs = was_cut_short ? 2 * diagnosis.longest_trajectory : (diagnosis.longest_trajectory + 1) / 2;
  keep_affordable_chains(static_cast<double>(sizes_.usual_steps), leapfrogs);
  if (was_cut_short) return Next::kAnotherWarmup;
  stage_ = StageKind::kMeasurement;
  return Next::kMeasurement;
}

/// An aim that was given needs no more chains than the fewest.
void Schedule::keep_affordable_chains(double steps, double leapfrogs) {
  if (sizes_.fewest_chains == 0) return;
  const Count affordable = sizes_.ess_is_default ? sizes_.price_of_measuring.chains_for(steps, leapfrogs) : 0;
  sizes_.chains.measured = std::clamp(affordable, sizes_.fewest_chains, chains());
}

/// A pilot is too short to call anything incurable. If it looks so, it earns one more warm-up at most, and then a
/// short measurement decides.
Next Schedule::after_pilot(const Diagnosis& diagnosis) {
  const bool may_warm_up = may_warm_up_again() && (!diagnosis.is_incurable || extra_warmups_ == 0);
  if ((diagnosis.has_not_converged || diagnosis.may_have_strays) && may_warm_up) return warm_up_again();
  if (sizes_.given_steps > 0) {  // The run was resumed with them.
    steps_ = sizes_.given_steps;
  } else if (diagnosis.is_incurable) {
    steps_ = steps_within_cap(HUGE_VAL, gradients_of_step(diagnosis));
  } else {
    const double gradients = gradients_of_step(diagnosis);
    const double for_rhat = steps_for_rhat(diagnosis);
    const double draws_for_ess = steps_for_ess(diagnosis) * static_cast<double>(chains());
    keep_affordable_chains(std::max(for_rhat, static_cast<double>(sizes_.usual_steps)), gradients);
    // A pilot's worst figures are partly chance, which is margin enough.
    const double needed = std::max(for_rhat, draws_for_ess / static_cast<double>(chains()));
    if (suggests_poor_metric(needed) && may_warm_up) return warm_up_again();
    const bool has_work_to_spare = sizes_.fewest_chains > 0 && chains() > sizes_.fewest_chains;
    // Chains that hardly overlap do not show how long they would take to mix, or that they ever would.
    constexpr double kRhatWithoutOverlap = 1.5;
    const double planned = diagnosis.largest_rhat > kRhatWithoutOverlap ? HUGE_VAL : needed;
    steps_ = std::max(steps_within_cap(planned, gradients), has_work_to_spare ? sizes_.usual_steps : 0);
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
  if (diagnosis.has_heavy_tail) return after_heavy_tail(diagnosis);
  if (diagnosis.has_not_converged && may_warm_up_again()) return warm_up_again();
  if (!sizes_.may_lengthen_steps) return Next::kFinish;

  u64 wanted = steps_;
  const bool may_double = 2 * steps_ <= kMostTimesUsualSteps * sizes_.usual_steps;
  if (sizes_.ess > 0) wanted = steps_to_reach_aim(diagnosis);
  const bool has_met_aim =
      diagnosis.least_ess >= static_cast<double>(sizes_.ess) && diagnosis.largest_rhat < kLargestRhat;
  const bool has_given_up = sizes_.ess > 0 && !has_met_aim && wanted == steps_;
  if (has_given_up && extra_warmups_ == 0 && may_warm_up_again()) return warm_up_again();
  if (diagnosis.is_too_short && may_double && !has_given_up) wanted = std::max(wanted, 2 * steps_);
  if (wanted == steps_) return Next::kFinish;
  return measure_for(wanted, diagnosis);
}

/// While every parameter has a mean, more steps still bring the aim nearer. One long visit to a tail also overstates
/// how heavy it is, and they put that right.
Next Schedule::after_heavy_tail(const Diagnosis& diagnosis) {
  const u64 wanted = sizes_.ess > 0 && sizes_.may_lengthen_steps ? steps_to_reach_aim(diagnosis) : steps_;
  return wanted == steps_ ? Next::kFinish : measure_for(wanted, diagnosis);
}

/// Where the spare work went on more chains than so many steps can afford, it is cheaper to begin again with fewer.
Next Schedule::measure_for(u64 steps, const Diagnosis& diagnosis) {
  const Count present = chains();
  const u64 to_go_on = (steps - steps_) * present;
  keep_affordable_chains(static_cast<double>(steps), gradients_of_step(diagnosis));
  const bool has_its_ess = diagnosis.least_ess * static_cast<double>(steps * chains()) >=
                           static_cast<double>(sizes_.ess) * static_cast<double>(steps_ * present);
  steps_ = steps;
  if (has_its_ess && steps * chains() < to_go_on / 2) return Next::kFreshMeasurement;
  sizes_.chains.measured = present;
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
    steps_ = is_pilot_ ? std::min(steps_, sizes_.steps << extra_warmups_) : 2 * steps_;
  } else {
    is_pilot_ = false;
  }
  return Next::kAnotherWarmup;
}

/// Mixing that needs many warm-ups' worth of steps is more often a poor metric than the best there is, and a better one
/// would soon repay its cost. A high aim needs many steps under any metric, so it raises the bar.
bool Schedule::suggests_poor_metric(double steps_needed) const {
  constexpr u64 kWarmupsWorthOfSteps = 12;
  constexpr u64 kUsualEssOfChain = 200;
  const u64 for_the_aim = 1 + sizes_.ess / chains() / kUsualEssOfChain;
  return steps_needed > static_cast<double>(kWarmupsWorthOfSteps * warmup_ * for_the_aim);
}

/// Its share of the aim, or what R-hat needs if that is more.
double Schedule::ess_of_each_chain() const {
  return std::max(static_cast<double>(sizes_.ess) / static_cast<double>(sizes_.chains.measured), kLeastEssOfChain);
}

double Schedule::gradients_of_step(const Diagnosis& diagnosis) const {
  return diagnosis.gradients / static_cast<double>(chains()) / static_cast<double>(steps_);
}

/// The square of R-hat exceeds 1 by an amount that falls in inverse proportion to the steps.
double Schedule::steps_for_rhat(const Diagnosis& diagnosis) const {
  const auto excess_of = [](double rhat) { return rhat * rhat - 1; };
  return static_cast<double>(steps_) * excess_of(diagnosis.largest_rhat) / excess_of(kLargestRhat);
}

double Schedule::steps_for_ess(const Diagnosis& diagnosis) const {
  return static_cast<double>(steps_) * static_cast<double>(sizes_.ess) / diagnosis.least_ess;
}

u64 Schedule::steps_to_reach_aim(const Diagnosis& diagnosis) const {
  const double needed = std::max(steps_for_ess(diagnosis), steps_for_rhat(diagnosis));
  if (needed <= static_cast<double>(steps_)) return steps_;
  return std::max(steps_, steps_within_cap(kMargin * needed, gradients_of_step(diagnosis)));
}

/// The cap on a measurement's work.
double Schedule::most_steps(double gradients_of_step) const {
  const double for_each_draw = std::min(kMostStepsOfEffectiveDraw, kMostGradientsOfEffectiveDraw / gradients_of_step);
  return std::min(ess_of_each_chain() * for_each_draw, kMostPlannedSteps);
}

u64 Schedule::steps_within_cap(double needed, double gradients_of_step) const {
  const double most = most_steps(gradients_of_step);
  const bool is_beyond_reach = needed > kCapsBeyondReach * most;
  // What cannot be reached gets the usual steps, or fewer if they are long.
  const double to_describe =
      std::min(static_cast<double>(sizes_.usual_steps), kGradientsOfHopelessChain / gradients_of_step);
  const double steps = std::min(is_beyond_reach ? to_describe : needed, most);
  // No chain gives more than an effective draw in a step, unless it is antithetic.
  return static_cast<u64>(std::max({steps, kLeastEssOfChain, static_cast<double>(sizes_.fewest_steps)}));
}

void Schedule::serialize(Archive& archive) {
  archive.choice("schedule.stage", stage_, StageKind::kMeasurement);
  archive("schedule.warmup", warmup_);
  archive("schedule.steps", steps_);
  archive("schedule.extra_warmups", extra_warmups_);
  archive.flag("schedule.is_pilot", is_pilot_);
  archive.flag("schedule.may_lengthen_warmup", sizes_.may_lengthen_warmup);
  archive.flag("schedule.ess_is_default", sizes_.ess_is_default);
  const Count first_chains = chains();
  archive("schedule.chains", sizes_.chains.measured);
  archive("schedule.fewest_chains", sizes_.fewest_chains);
  archive.flag("schedule.is_searching", is_searching_);
  const Count fewest = sizes_.fewest_chains > 0 ? sizes_.fewest_chains : first_chains;
  archive.require(fewest <= chains() && chains() <= first_chains, "its chains are out of range");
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
