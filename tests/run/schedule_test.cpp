// The schedule by itself, given diagnoses that are written by hand.
#include "run/schedule.hpp"

#include "run/stages/annealing.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

const Diagnosis kWell{};
const Diagnosis kDrifting{.has_not_converged = true};
const Diagnosis kTooShort{.is_too_short = true};

Sizes given_sizes() { return {.chains = {100}, .warmup = 200, .steps = 300, .given_steps = 300, .usual_steps = 300}; }

Sizes open_sizes() {
  Sizes sizes = given_sizes();
  sizes.given_steps = 0;
  sizes.may_lengthen_warmup = true;
  sizes.may_lengthen_steps = true;
  return sizes;
}

Sizes sizes_to_an_ess(u64 ess) {
  Sizes sizes = open_sizes();
  sizes.steps = 40;
  sizes.ess = ess;
  sizes.begins_with_pilot = true;
  return sizes;
}

/// At the end of its first measurement.
Schedule measured(const Sizes& sizes) {
  Schedule schedule(sizes, StageKind::kWarmup);
  EXPECT_EQ(schedule.advance(kWell), Next::kMeasurement);
  return schedule;
}

Schedule restored(Schedule saved, const Sizes& sizes) {
  Archive archive;
  saved.serialize(archive);
  Archive stored(archive.bytes(), "the schedule");
  Schedule schedule(sizes, StageKind::kWarmup);
  schedule.serialize(stored);
  return schedule;
}

TEST(Schedule, GoesThroughEveryStageInOrder) {
  Schedule schedule(given_sizes(), StageKind::kScouting);
  EXPECT_EQ(schedule.steps_after_stage(), 500);
  for (const Next next : {Next::kCooling, Next::kWarmup, Next::kMeasurement, Next::kFinish})
    EXPECT_EQ(schedule.advance(kWell), next);
}

TEST(Schedule, KeepsToSizesThatWereGiven) {
  for (const Diagnosis& diagnosis : {kDrifting, kTooShort})
    EXPECT_EQ(measured(given_sizes()).advance(diagnosis), Next::kFinish);
}

TEST(Schedule, DoublesTheWarmUpThreeTimesAtMost) {
  Schedule schedule = measured(open_sizes());
  for (const u64 warmup : {400, 800, 1600}) {
    ASSERT_EQ(schedule.advance(kDrifting), Next::kAnotherWarmup);
    EXPECT_EQ(schedule.warmup(), warmup);
    ASSERT_EQ(schedule.advance(kWell), Next::kMeasurement);
  }
  EXPECT_EQ(schedule.advance(kDrifting), Next::kFinish);
}

TEST(Schedule, DoublesAShortMeasurementToSixteenTimesTheUsual) {
  Schedule schedule = measured(open_sizes());
  for (const u64 steps : {600, 1200, 2400, 4800}) {
    ASSERT_EQ(schedule.advance(kTooShort), Next::kLongerMeasurement);
    EXPECT_EQ(schedule.steps(), steps);
  }
  EXPECT_EQ(schedule.advance(kTooShort), Next::kFinish);
}

TEST(Schedule, SpendsNothingOnWhatItCannotCure) {
  const Diagnosis modes{.has_not_converged = true, .is_too_short = true, .is_incurable = true};
  EXPECT_EQ(measured(open_sizes()).advance(modes), Next::kFinish);
  EXPECT_EQ(measured(sizes_to_an_ess(10'000)).advance(modes), Next::kAnotherWarmup) << "A pilot cannot tell.";
}

TEST(Schedule, AHeavyTailLeavesOnlyTheAimToGoOnFor) {
  Diagnosis heavy{.has_not_converged = true, .is_too_short = true, .has_heavy_tail = true, .least_ess = 5000};
  heavy.gradients = 1e4;
  EXPECT_EQ(measured(open_sizes()).advance(heavy), Next::kFinish);
  Schedule schedule = measured(sizes_to_an_ess(10'000));
  ASSERT_EQ(schedule.advance({.least_ess = 2000, .gradients = 1e4}), Next::kFreshMeasurement);
  EXPECT_EQ(schedule.advance(heavy), Next::kLongerMeasurement);
  heavy.least_ess = 10'000;
  EXPECT_EQ(schedule.advance(heavy), Next::kFinish);
}

TEST(Schedule, WarmsUpOnceMoreIfOnlyAFewChainsAreInAnotherMode) {
  EXPECT_EQ(measured(sizes_to_an_ess(10'000)).advance({.is_incurable = true}), Next::kFreshMeasurement);
  const Diagnosis strays{.is_incurable = true, .may_have_strays = true};
  Schedule schedule = measured(sizes_to_an_ess(10'000));
  for (const Next next : {Next::kAnotherWarmup, Next::kMeasurement, Next::kFreshMeasurement, Next::kFinish})
    EXPECT_EQ(schedule.advance(strays), next);
}

TEST(Schedule, APilotSaysHowLongToMeasure) {
  Schedule schedule = measured(sizes_to_an_ess(10'000));
  ASSERT_EQ(schedule.advance({.least_ess = 2000, .gradients = 1e4}), Next::kFreshMeasurement);
  EXPECT_FALSE(schedule.is_pilot());
  EXPECT_EQ(schedule.steps(), 200) << "Five times its 40 steps.";

  ASSERT_EQ(schedule.advance({.least_ess = 5000, .gradients = 1e5}), Next::kLongerMeasurement);
  EXPECT_EQ(schedule.steps(), 480) << "Twice as many, and a fifth more.";
  EXPECT_EQ(schedule.advance({.least_ess = 10'001, .gradients = 1e5}), Next::kFinish);
}

TEST(Schedule, GoesOnForRhatAndStopsAtItsCap) {
  Schedule schedule = measured(sizes_to_an_ess(10'000));
  schedule.advance({.least_ess = 2000, .gradients = 1e4});
  const Diagnosis unmixed{.least_ess = 1e6, .largest_rhat = 1.7, .gradients = 1e5};
  ASSERT_EQ(schedule.advance(unmixed), Next::kLongerMeasurement);
  EXPECT_EQ(schedule.steps(), 20'000) << "200 steps for each of a chain's 100 effective draws.";
  EXPECT_EQ(schedule.advance(unmixed), Next::kAnotherWarmup);
  EXPECT_EQ(schedule.steps(), 80) << "A new pilot is short again.";
}

TEST(Schedule, GivesUpAnAimThatIsFarBeyondItsCap) {
  Sizes sizes = sizes_to_an_ess(10'000);
  sizes.may_lengthen_warmup = false;
  Schedule schedule = measured(sizes);
  const Diagnosis hopeless{.least_ess = 100, .largest_rhat = 3, .gradients = 1e4};
  ASSERT_EQ(schedule.advance(hopeless), Next::kFreshMeasurement);
  EXPECT_EQ(schedule.steps(), 300);
  EXPECT_EQ(schedule.advance(hopeless), Next::kFinish);
}

TEST(Schedule, KeepsFewerChainsOfASearchTheLongerItsTrajectoriesAre) {
  Sizes sizes = sizes_to_an_ess(2000);
  sizes.chains = {1024};
  sizes.ess_is_default = true;
  sizes.fewest_chains = 16;
  sizes.price_of_warmup = sizes.price_of_measuring = {.of_leapfrog = 400};
  const auto after_search = [&](double longest_trajectory) {
    Schedule schedule(sizes, StageKind::kWarmup);
    const Next next = schedule.advance({.longest_trajectory = longest_trajectory});
    EXPECT_EQ(restored(schedule, sizes).chains(), schedule.chains());
    return std::pair{next, schedule.chains()};
  };
  EXPECT_THAT(after_search(3), ::testing::Pair(Next::kMeasurement, 1024));
  EXPECT_THAT(after_search(11), ::testing::Pair(Next::kMeasurement, 320));
  EXPECT_THAT(after_search(16), ::testing::Pair(Next::kAnotherWarmup, 64)) << "They were cut short.";
}

TEST(Schedule, TakesASlowPilotForAPoorMetric) {
  Schedule schedule = measured(sizes_to_an_ess(10'000));
  EXPECT_EQ(schedule.advance({.least_ess = 100, .gradients = 1e4}), Next::kAnotherWarmup);
  EXPECT_TRUE(schedule.is_pilot());
}

TEST(Schedule, ALongLadderSettlesForLonger) {
  Sizes sizes = given_sizes();
  for (const auto& [is_open, warmup] : {std::pair{false, 200}, {true, 600}}) {
    sizes.may_settle_longer = is_open;
    Schedule schedule(sizes, StageKind::kCooling);
    schedule.advance({.hotter_rungs = 30});
    EXPECT_EQ(schedule.warmup(), warmup);
  }
}

TEST(Schedule, IsRestoredWithMoreStepsButNotFewer) {
  Schedule saved = measured(open_sizes());
  saved.advance(kTooShort);
  EXPECT_EQ(restored(saved, open_sizes()).steps(), 600);
  EXPECT_EQ(restored(saved, open_sizes()).stage(), StageKind::kMeasurement);

  Sizes extended = given_sizes();
  extended.given_steps = 900;
  Schedule schedule = restored(saved, extended);
  EXPECT_EQ(schedule.steps(), 900);
  EXPECT_EQ(schedule.advance(kDrifting), Next::kFinish) << "What has been measured stays.";
  EXPECT_THAT(refusal([&] { restored(saved, given_sizes()); }), HasSubstr("already set to take 600"));
}

TEST(SystematicResample, GivesEachItsShareRoundedEitherWay) {
  const std::vector<double> log_weights = {std::log(2.5), std::log(0.5), -INFINITY, 0};
  EXPECT_THAT(systematic_resample(log_weights, 0.25), ::testing::ElementsAre(2, 1, 0, 1));
  EXPECT_THAT(systematic_resample(log_weights, 0.75), ::testing::ElementsAre(3, 0, 0, 1));
}

}  // namespace
}  // namespace lockstep::test
