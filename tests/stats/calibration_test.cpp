// Are the error bars, the autocorrelation times and the verdicts honest?
#include "support/support.hpp"

namespace lockstep::test {
namespace {

struct Trial {
  std::string name;
  Job job;
  double truth;
};

class Calibration : public ::testing::TestWithParam<Trial> {};
INSTANTIATE_TEST_SUITE_P(
    Over200Seeds, Calibration,
    ::testing::Values(
        Trial{"ehrenfest",
              {.kind = kSimulate,
               .subject = "ehrenfest",
               .settings = {{"molecules", "20"}},
               .chains = 64,
               .warmup = 300,
               .steps = 1000},
              10},
        Trial{"four_chains",
              {.subject = "quartic", .sampler = "rwm(step=1)", .chains = 4, .warmup = 100, .steps = 4000},
              0},
        Trial{"one_chain",
              {.subject = "quartic", .sampler = "rwm(step=1)", .chains = 1, .warmup = 100, .steps = 10'000},
              0},
        Trial{"tuned",
              {.subject = "gaussian", .settings = {{"rho", "0.9"}}, .chains = 128, .warmup = 100, .steps = 100},
              0}),
    [](const auto& each) { return each.param.name; });

TEST_P(Calibration, ErrorBarsCoverAndAlarmsAreRare) {
  Job job = GetParam().job;
  int covered = 0;
  int alarms = 0;
  for (job.seed = 1; job.seed <= 200; ++job.seed) {
    const Summary summary = run(job, kOnCpu);
    const Observable& first = summary.observables[0];
    covered += std::abs(first.mean - GetParam().truth) <= 1.96 * first.mcse ? 1 : 0;
    alarms += std::all_of(summary.observables.begin(), summary.observables.end(),
                          [](const Observable& each) { return each.verdict == Verdict::kAgree; })
                  ? 0
                  : 1;
  }
  RecordProperty("covered", covered);
  EXPECT_GE(covered, 180);
  EXPECT_LE(covered, 198);
  EXPECT_LE(alarms, 2);
}

/// A chain that switches with chance p has rho(k) = (1 - 2p)^k.
class SwitchingChain : public ::testing::TestWithParam<double> {};
INSTANTIATE_TEST_SUITE_P(WithTau, SwitchingChain, ::testing::Values(0.03, 1.0 / 6, 0.5, 3, 40, 600, 5000));

TEST_P(SwitchingChain, HasItsExactTimes) {
  const double tau = GetParam();
  const double p = 1 / (2 * tau + 1);
  Job job = matrix_job(fmt::format("{0},{1}\n{1},{0}\n", 1 - p, p));
  job.init = "stationary";
  const Observable state = sized(job, 1024, 0, static_cast<Count>(std::max(3000.0, 40 * tau))).observables[0];
  EXPECT_NEAR(state.tau_int, tau, 0.1 * tau);
  const double tau_exp = p == 0.5 ? 0 : -1 / std::log(std::abs(1 - 2 * p));
  EXPECT_NEAR(state.tau_exp, tau_exp, 0.2 * tau_exp);
  EXPECT_NEAR(state.autocorrelation.y[1], 1 - 2 * p, 0.006);
  EXPECT_EQ(state.verdict, Verdict::kAgree);
}

TEST(Autocorrelation, ASlowModeOfSmallAmplitudeIsNotCutOff) {
  // x mostly follows a coin, and a little a switch that is slow.
  Job job = matrix_job(
      "0.499,0.499,0.001,0.001\n0.499,0.499,0.001,0.001\n0.001,0.001,0.499,0.499\n0.001,0.001,0.499,0.499\n");
  job.init = "stationary";
  job.observe = {"mixed=state[2] + state[4] + 0.1 * (x > 2)"};
  const double tau = (0.5 + 0.01 * 249.5) / 1.01;
  EXPECT_NEAR(sized(job, 1024, 0, 50'000)["mixed"].tau_int, tau, 0.1 * tau);
}

TEST(Autocorrelation, PeriodicChainsHaveTheirExactTau) {
  EXPECT_NEAR(
      sized({.kind = kSimulate, .subject = "ehrenfest", .settings = {{"molecules", "2"}}}, 1024, 0, 2000)["x"].tau_int,
      0.5, 0.03);
  const Summary flipping = sized(matrix_job("0,1\n1,0\n"), 64, 0, 1000);
  EXPECT_NEAR(flipping.observables[0].tau_int, 0, 1e-9);
  EXPECT_TRUE(std::isnan(flipping.observables[0].ess));
  EXPECT_TRUE(warns(flipping, "periodic"));
  EXPECT_EQ(flipping.observables[0].verdict, Verdict::kDrifting);
}

TEST(Figures, ThatCannotBeEstimatedAreNullAndSayWhy) {
  const Job job{.kind = kSimulate, .subject = "ehrenfest", .observe = {"same=0.1"}};
  const Summary constant = sized(job, 64, 500, 2000);
  const nlohmann::json same = figures(to_json(constant))["observables"]["same"];
  for (const char* name : {"ess", "tau_int", "rhat", "nested_rhat"}) EXPECT_TRUE(same[name].is_null()) << name;
  EXPECT_EQ(same["sd"], 0);
  EXPECT_TRUE(constant.warnings.empty());
  EXPECT_THAT(constant.notes, ::testing::Contains(HasSubstr("same: the value never changed")));
  EXPECT_TRUE(warns(sized(matrix_job("1,0\n0,1\n"), 64, 0, 50), "constant"));

  const Summary one_step = sized(job, 64, 500, 1);
  EXPECT_TRUE(std::isnan(one_step["x"].ess) && std::isnan(one_step["x"].rhat) && warns(one_step, "one-step"));
  const Summary one_chain = sized(job, 1, 500, 100'000);
  EXPECT_TRUE(std::isnan(one_chain["x"].rhat) && std::isnan(one_chain["x"].ensemble.se) &&
              warns(one_chain, "one-chain"));
  const Summary too_short = sized(job, 1, 500, 100);
  EXPECT_TRUE(std::isnan(too_short["x"].ess) && warns(too_short, "short-run"));
}

TEST(Figures, ALargeMeanDoesNotSwampTheVariance) {
  const Summary summary =
      sized({.kind = kSimulate, .subject = "ehrenfest", .observe = {"far=x + 1e12"}}, 128, 500, 2000);
  EXPECT_NEAR(summary["far"].sd, summary["x"].sd, 1e-9);
}

TEST(Figures, QuantilesMatchInLightAndHeavyTails) {
  const Summary summary =
      sized({.subject = "gaussian", .settings = {{"rho", "0"}}, .sampler = "gibbs", .observe = {"cauchy=x[1] / x[2]"}},
            1024, 1, 2000);
  const double error = std::sqrt(0.05 * 0.95 / (1 << 18));
  EXPECT_TRUE(matches(summary["x[1]"].q95, error / 0.10314, 1.644854, 0.005));
  EXPECT_TRUE(matches(summary["cauchy"].q05, error / 0.00779, -6.313752, 0.06));
}

TEST(Verdicts, TellTransientsFromSteadyRuns) {
  const Job job{.kind = kSimulate, .subject = "ehrenfest"};
  EXPECT_EQ(sized(job, 1024, 0, 100)["x"].verdict, Verdict::kDrifting);
  EXPECT_EQ(sized(job, 1024, 0, 1000)["x"].verdict, Verdict::kDrifting);
  EXPECT_EQ(sized(job, 1024, 1000, 100)["x"].verdict, Verdict::kApart);
  const Summary diluted = sized(job, 1024, 0, 40'000);
  EXPECT_EQ(diluted["x"].verdict, Verdict::kAgree);
  EXPECT_TRUE(warns(diluted, "transient"));
  const Summary steady = sized(job, 1024, 1000, 10'000);
  EXPECT_EQ(steady["x"].verdict, Verdict::kAgree);
  EXPECT_TRUE(steady.warnings.empty());
}

TEST(Verdicts, SmallStepsOnTwoModesAreCaught) {
  const Summary summary = run({.subject = "two-modes", .sampler = "rwm(step=0.3)"}, kOnCpu);
  EXPECT_NE(summary["x[1]"].verdict, Verdict::kAgree);
  EXPECT_GT(summary["x[1]"].nested_rhat, 1.5);
  EXPECT_TRUE(warns(summary, "nested-rhat"));
}

}  // namespace
}  // namespace lockstep::test
