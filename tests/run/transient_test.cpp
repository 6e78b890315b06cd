// Snapshots, first passage and displacements, for every kind of process.
#include <numbers>

#include "support/support.hpp"

namespace lockstep::test {
namespace {

class Transients : public BothPrecisions {};
IN_BOTH_PRECISIONS(Transients);

Summary with_chains(Job job, Count chains) {
  job.chains = chains;
  return run(job, kOnCpu);
}

Passage passage_of(const Job& job, Count chains) { return with_chains(job, chains).passage.value_or(Passage{}); }

Job gamblers_ruin() {
  return {.kind = kSimulate, .subject = "walk", .observe = {"won=x > 0"}, .until = "x == -3 || x == 7"};
}

Job pure_decay() { return process_job("state { int n = 20; } jumps { rate (n) n -= 1; }"); }

TEST(Snapshots, DescribeTheEnsembleAtEachTimeAndEndTheRun) {
  Job job = pure_decay();
  job.settings["dt"] = "0.1";
  job.times = "0.7,0,0.3";
  job.warmup = 5;
  const Summary summary = with_chains(job, 16'384);
  EXPECT_EQ(summary.run.steps, 2);
  EXPECT_THAT(summary.warnings, ::testing::IsEmpty());
  ASSERT_EQ(summary.snapshots.size(), 3);
  EXPECT_EQ(summary.snapshots[0].observables[0].mean, 20);
  EXPECT_EQ(summary.snapshots[1].time, 0.3);
  EXPECT_TRUE(mean_matches(summary.snapshots[1].observables[0], 20 * std::exp(-0.3), 0.02));
  const Distribution& last = summary.snapshots[2].observables[0];
  const double sd = std::sqrt(20 * std::exp(-0.7) * (1 - std::exp(-0.7)));
  EXPECT_TRUE(matches(last.sd, sd / std::sqrt(2 * 16'384), sd, 0.02));
  EXPECT_EQ(last.q50, 10);
}

TEST(Snapshots, WarnWhereAFewChainsCarryTheMean) {
  Job job = process_job("state { real w = 1; } step { w *= lognormal_rng(0, 0.5); }");
  job.times = "1";
  EXPECT_FALSE(warns(with_chains(job, 4096), "heavy-tail"));
  job.times = "1,100";
  const Summary summary = with_chains(job, 4096);
  EXPECT_TRUE(warns(summary, "heavy-tail"));
  EXPECT_TRUE(summary.snapshots[1].observables[0].spans_decades);
}

TEST_P(Transients, TheGamblerIsRuinedAsTheorySays) {
  Job job = gamblers_ruin();
  job.precision = GetParam();
  const Summary summary = with_chains(job, 16'384);
  const Passage passage = summary.passage.value_or(Passage{});
  EXPECT_EQ(passage.stopped, 1);
  EXPECT_TRUE(mean_matches(passage.time, 21, 0.2));
  EXPECT_TRUE(mean_matches(passage.observables.at(2), 0.3, 0.004));
  // The first to stop lost three times running.
  EXPECT_EQ(passage.survival.x.at(1), 3);
  EXPECT_TRUE(matches(passage.survival.y.at(1), std::sqrt(7.0 / 64 / 16'384), 7.0 / 8, 0.003));
  EXPECT_THAT(summary.warnings, ::testing::IsEmpty());
}

TEST(Passage, UnderJumpsIsAtTheVeryJumpWhateverTheStep) {
  Job job = pure_decay();
  job.observe = {"gone=20 - n"};
  job.until = "gone >= 10";
  double expected = 0;
  for (int n = 11; n <= 20; ++n) expected += 1.0 / n;
  for (const char* dt : {"0.05", "50"}) {
    job.settings["dt"] = dt;
    const Passage passage = passage_of(job, 8192);
    EXPECT_TRUE(mean_matches(passage.time, expected, 0.003)) << dt;
    EXPECT_EQ(passage.observables.at(0).mean, 10);
  }
}

TEST(Passage, AStoppedChainCanNoLongerFail) {
  Job job = process_job("state { int n = 1; } step { n += 1; } jumps { rate (n^2) n += 1; }");
  job.until = "n > 30";
  EXPECT_EQ(passage_of(job, 100).observables.at(0).q95, 31);
}

TEST(Passage, CountsFromTheStartAndThroughTheWarmup) {
  Job job{.kind = kSimulate, .subject = "walk", .settings = {{"p", "1"}}, .warmup = 10, .until = "x >= 4"};
  const Summary summary = with_chains(job, 70);
  EXPECT_EQ(summary.passage.value_or(Passage{}).time.mean, 4);
  EXPECT_EQ(summary["x"].mean, 4);
  job.init = "9";
  EXPECT_EQ(passage_of(job, 70).time.mean, 0);
}

// The same process, written so that it stops by itself, uses the same random numbers.
TEST(Passage, PooledFiguresAreThoseOfAProcessThatStaysWhereItStops) {
  const std::string step = "state {{ int x = 0; }} step {{ int move = 2 * bernoulli_rng(0.5) - 1; x += {}; }}";
  Job stopped = process_job(fmt::format(fmt::runtime(step), "move"));
  stopped.until = "abs(x) == 6";
  const Observable ours = sized(stopped, 1000, 3, 700)["x"];
  const Observable plain =
      sized(process_job(fmt::format(fmt::runtime(step), "move * (abs(x) < 6)")), 1000, 3, 700)["x"];
  EXPECT_EQ(ours.time_averages, plain.time_averages);
  EXPECT_EQ(ours.sd, plain.sd);
  EXPECT_EQ(ours.variance_by_step, plain.variance_by_step);
  EXPECT_EQ(ours.histogram.shares, plain.histogram.shares);
  EXPECT_EQ(ours.paths, plain.paths);
}

TEST(Passage, HasNoMeanWhileSomeChainsRun) {
  const Summary summary = sized({.kind = kSimulate, .subject = "walk", .until = "x == 1"}, 4096, 0, 3);
  const Passage passage = summary.passage.value_or(Passage{});
  EXPECT_TRUE(matches(passage.stopped, 0.0076, 0.625, 0.008));
  EXPECT_TRUE(warns(summary, "unfinished"));
  EXPECT_TRUE(std::isnan(passage.time.mean));
  EXPECT_EQ(passage.time.q05, 1);
  EXPECT_TRUE(std::isnan(passage.time.q95));
}

TEST(Passage, ThatNeverComesEndsAtACap) {
  const Summary summary = with_chains({.kind = kSimulate, .subject = "walk", .until = "x == 0.5"}, 2);
  EXPECT_EQ(summary.run.steps, 1 << 23);
  EXPECT_TRUE(warns(summary, "unfinished"));
}

// A test at the steps alone would add 26% to the first of these.
TEST_P(Transients, ADiffusionFindsItsCrossingsBetweenSteps) {
  Job job{.kind = kSimulate,
          .subject = "brownian",
          .settings = {{"dt", "0.04"}},
          .observe = {"outside=abs(x) >= 1", "size=abs(x)"},
          .precision = GetParam(),
          .until = "outside"};
  const Passage passage = passage_of(job, 32'768);
  EXPECT_TRUE(mean_matches(passage.time, 1, 0.005));
  EXPECT_EQ(passage.observables.at(1).mean, 1);
  EXPECT_NEAR(passage.observables.at(2).mean, 1, 0.002);
}

TEST(Passage, OfADiffusionIsCorrectedOnCurvesAndAtPoints) {
  const Job ball{.kind = kSimulate, .subject = "brownian", .settings = {{"dim", "3"}}, .until = "!(norm2(x) < 1)"};
  EXPECT_TRUE(mean_matches(passage_of(ball, 16'384).time, 1.0 / 3, 0.002));
  const Job drifting{.kind = kSimulate, .subject = "sde", .drift = "2", .diffusion = "0.5", .until = "x == 1"};
  EXPECT_TRUE(mean_matches(passage_of(drifting, 16'384).time, 0.5, 0.002));
}

TEST(Passage, OfADiffusionWarnsOfWhatItCannotCorrect) {
  EXPECT_TRUE(
      warns(with_chains({.kind = kSimulate, .subject = "brownian", .until = "floor(abs(x)) > 0"}, 64), "crossings"));
  const Job coarse{.kind = kSimulate,
                   .subject = "sde",
                   .settings = {{"dt", "0.2"}},
                   .init = "10",
                   .drift = "-x",
                   .diffusion = "0.2",
                   .until = "x < 1"};
  EXPECT_TRUE(warns(with_chains(coarse, 4096), "step-error"));
}

TEST(Passage, OfALatticeComesWhenItsEnsembleDoes) {
  Job job{.kind = kSimulate, .subject = "ising", .settings = {{"size", "6"}}, .observe = {"low=energy < -1"}};
  const double share_after_one_sweep = sized(job, 500, 0, 1)["low"].mean;
  job.until = "t > 0 && low";
  const Summary summary = sized(job, 500, 0, 1);
  EXPECT_GT(share_after_one_sweep, 0.05);
  EXPECT_DOUBLE_EQ(summary.passage.value_or(Passage{}).stopped, share_after_one_sweep);
}

TEST_P(Transients, BrownianMotionIsErgodicInItsDisplacement) {
  const Job job{.kind = kSimulate,
                .subject = "brownian",
                .settings = {{"dim", "2"}, {"dt", "0.5"}},
                .msd = {"x", "x[2]"},
                .lags = "5"};
  const Summary summary = precise(job, 8192, 30, 1000);
  const Displacement::AtLag& both = summary.displacements.at(0).lags.at(0);
  EXPECT_TRUE(matches(both.ensemble.value, both.ensemble.se, 10, 0.12));
  EXPECT_TRUE(matches(both.time_averaged.value, both.time_averaged.se, 10, 0.01));
  // By Isserlis's theorem, for windows of 10 among 1,000 steps.
  const Displacement::Figure& breaking = summary.displacements.at(1).lags.at(0).ergodicity_breaking;
  EXPECT_TRUE(matches(breaking.value, breaking.se, 0.0134881, 3e-4));
}

TEST(Displacements, CountFromTheStartOfMeasurementAndOverEveryWindow) {
  Job job = process_job("state { real x = 0; } step { x = (t + 1)^2; }");
  job.msd = {"x"};
  job.lags = "1,3";
  const std::vector<Displacement::AtLag> lags = sized(job, 2, 2, 4).displacements.at(0).lags;
  // x is 4, 9, 16, 25 and 36.
  EXPECT_EQ(lags.at(0).ensemble.value, 25);
  EXPECT_EQ(lags.at(0).time_averaged.value, (25 + 49 + 81 + 121) / 4.0);
  EXPECT_EQ(lags.at(1).ensemble.value, 21 * 21);
  EXPECT_EQ(lags.at(1).time_averaged.value, (21 * 21 + 27 * 27) / 2.0);
}

TEST(Transient, IsTheSameInPiecesAndWhenItIsExtended) {
  const TemporaryFolder folder;
  Job job = gamblers_ruin();
  job.chains = 300;
  job.times = "0:40:5";
  Execution execution = kOnCpu;
  execution.out = folder / "pieces";
  const Summary whole = run(job, kOnCpu);
  const Summary pieces = run_in_pieces(job, execution, 7);
  EXPECT_EQ(figures(to_json(pieces)), figures(to_json(whole)));
  EXPECT_EQ(pieces.snapshots[2].observables[0].histogram.shares, whole.snapshots[2].observables[0].histogram.shares);

  job = pure_decay();
  job.msd = {"n"};
  job.chains = 100;
  job.steps = 20;
  execution.out = folder / "extended";
  run(job, execution);
  job.steps = 90;
  job.lags = "1,2";  // As they were chosen for the first run.
  EXPECT_EQ(figures(to_json(resume(execution.out, 90, kOnCpu))), figures(to_json(run(job, kOnCpu))));
}

TEST(Transient, IsRefusedWithItsCause) {
  const auto refused = [](Job job) {
    job.kind = kSimulate;
    if (job.subject.empty()) job.subject = "brownian";
    return refusal(job);
  };
  EXPECT_THAT(refused({.times = "0.015"}), HasSubstr("not a multiple of dt = 0.01. The nearest are 0.01 and 0.02"));
  EXPECT_THAT(refused({.times = "-1"}), HasSubstr("not negative"));
  EXPECT_THAT(refused({.steps = 5, .times = "1"}), HasSubstr("the run ends at t = 0.05"));
  EXPECT_THAT(refused({.lags = "1"}), HasSubstr("--lags applies only to --msd"));
  EXPECT_THAT(refused({.steps = 5, .msd = {"x"}, .lags = "1"}), HasSubstr("longer than the measured time"));
  EXPECT_THAT(refused({.msd = {"y"}}), HasSubstr("there is no variable \"y\""));
  EXPECT_THAT(refused({.until = "y > 1"}), HasSubstr("unknown variable"));
  EXPECT_THAT(refused({.settings = {{"dim", "2"}}, .until = "x > 1"}), HasSubstr("gives 2 numbers"));
  EXPECT_THAT(refused({.subject = "ising", .temper = true, .times = "1"}), HasSubstr("no path in time"));
  EXPECT_THAT(refusal(Job{.subject = "quartic", .until = "x > 1"}), HasSubstr("applies only to a process"));
}

}  // namespace
}  // namespace lockstep::test
