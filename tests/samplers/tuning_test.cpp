#include "exact/laws.hpp"
#include "plan/samplers/spec.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

TEST(Tuning, ReachesTheBestAcceptanceRates) {
  for (const auto& [sampler, rate] : {std::pair{"rwm", 0.234},
                                      {"mala", 0.574},
                                      {"hmc", 0.651},
                                      {"hmc(leapfrogs=5)", 0.651},
                                      {"mala(acceptance=0.8)", 0.8}})
    EXPECT_NEAR(sized({.subject = "scales", .settings = {{"dim", "20"}}, .sampler = sampler}, 256, 600, 400).acceptance,
                rate, 0.04)
        << sampler;
}

TEST(Tuning, ARunOfAGivenSizeIsAntitheticOnANormalTarget) {
  Job job{.subject = "gaussian", .settings = {{"dim", "3"}}};
  const Summary given = sized(job, 256, 300, 400);
  job.ess = 1000;
  const Summary aimed = sized(job, 256, 300, 400);
  const double draws = 256 * 400;
  for (std::size_t k = 0; k < 3; ++k) {
    EXPECT_GT(given.observables[k].ess, draws);
    EXPECT_LT(aimed.observables[k].ess, draws);
    EXPECT_TRUE(mean_matches(given.observables[k], 0, 0.01));
  }
}

TEST(Tuning, FindsADistantAndNearlySingularGaussian) {
  const Summary summary = run({.settings = {{"dim", "2"}},
                               .observe = {"thin=(x[1] - x[2])^2"},
                               .potential = "(x[1] + x[2] - 2e4)^2 / 8e6 + (x[1] - x[2])^2 / 2"},
                              kOnCpu);
  EXPECT_TRUE(mean_matches(summary["x[1]"], 1e4, 4));
  EXPECT_TRUE(mean_matches(summary["thin"], 1, 0.01));
  EXPECT_TRUE(summary.warnings.empty());
}

TEST(Tuning, ADiagonalMetricWaitsForTheSlowestDirection) {
  const Summary summary = sized({.subject = "gaussian",
                                 .settings = {{"dim", "80"}, {"rho", "0.9"}},
                                 .sampler = "auto(metric=diagonal)",
                                 .observe = {"squared=x[1]^2"}},
                                256, 200, 200);
  EXPECT_THAT(summary.run.sampler, HasSubstr("diagonal"));
  EXPECT_TRUE(mean_matches(summary["squared"], 1, 0.02));
  EXPECT_LT(summary["x[1]"].tau_int, 2);
}

TEST(Tuning, WorksWithFewChainsAndWithinCompositions) {
  const double tau = exact::expectation(
      [](double t) { return t; },
      [](double t) { return -5 * std::log(t) - 2 / (t * t) - std::log(1 + t * t) - 9 / (1 + t * t); }, 0, 300);
  for (const auto& [sampler, chains] : {std::pair{"auto", 4},
                                        {"cycle(hmc(on=theta), gibbs(on=tau))", 256},
                                        {"mix(rwm, independence(proposal=cauchy), slice)", 256}})
    EXPECT_TRUE(mean_matches(sized({.subject = "hierarchical", .settings = {{"dim", "2"}}, .sampler = sampler}, chains,
                                   1000, 200'000 / chains)["tau"],
                             tau, 0.012))
        << sampler;
}

TEST(Tuning, SurvivesADensityThatIsNanOnOneSide) {
  const Summary summary = run({.observe = {"squared=(x - 3)^2"}, .potential = "x - 2 * log(x)"}, kOnCpu);
  EXPECT_TRUE(mean_matches(summary["x"], 3, 0.006));
  EXPECT_TRUE(mean_matches(summary["squared"], 3, 0.03));
  const Summary walked = run({.sampler = "rwm(step=3)", .potential = "x - 2 * log(x)"}, kOnCpu);
  EXPECT_TRUE(mean_matches(walked["x"], 3, 0.006));
  EXPECT_GT(walked.non_finite, 10'000);
  EXPECT_TRUE(warns(walked, "non-finite"));
}

TEST(Tuning, HandlesHardBoundsAndFlatDensities) {
  EXPECT_TRUE(
      mean_matches(run({.settings = {{"lower", "2"}, {"upper", "5"}}, .observe = {"squared=x^2"}, .potential = "0"},
                       kOnCpu)["squared"],
                   13, 0.03));
  EXPECT_TRUE(
      mean_matches(run(stan_job("parameters { real x; } model { x ~ exponential(1); }"), kOnCpu)["x"], 1, 0.01));
}

TEST(Rescue, RecoversChainsFromAModeOfNoMassAndSaysHowMany) {
  const Summary summary = run({.potential = "-log_sum_exp(-50 * (x - 1.5)^2, -60 - 50 * (x + 1.5)^2)"}, kOnCpu);
  EXPECT_TRUE(mean_matches(summary["x"], 1.5, 3e-4));
  EXPECT_GT(summary.recovered, 100);
  EXPECT_THAT(summary.notes, ::testing::Contains(HasSubstr(counted(summary.recovered, "chain"))));
}

TEST(Rescue, KeepsAModeThatIsLowButBroad) {
  // Half of the mass is in each mode, and one is 40 lower in log density.
  const Summary summary = run({.settings = {{"dim", "10"}},
                               .init = "starts.csv",
                               .potential = "-log_sum_exp(40 - dot_self(x - 2) * exp(8) / 2, -dot_self(x + 4) / 2)",
                               .files = {{"starts.csv", "2,2,2,2,2,2,2,2,2,2\n-4,-4,-4,-4,-4,-4,-4,-4,-4,-4\n"}}},
                              kOnCpu);
  const std::vector<double>& averages = summary["x[1]"].time_averages;
  EXPECT_EQ(std::count_if(averages.begin(), averages.end(), [](double x) { return x < 0; }), summary.run.chains / 2);
  EXPECT_TRUE(warns(summary, "apart"));
}

TEST(Warnings, ARunThatHasNotConvergedSaysWhatToTry) {
  for (const auto& [target, advice] : {std::pair{"funnel", "non-centred"}, {"two-modes", "temper"}}) {
    const Summary summary = sized({.subject = target, .sampler = "auto(metric=dense)"}, 256, 200, 100);
    EXPECT_THAT(summary.warnings, ::testing::Contains(::testing::Field(&Warning::message, HasSubstr(advice))))
        << target;
  }
  EXPECT_FALSE(sized({.potential = "0 * x"}, 256, 200, 100).warnings.empty());
}

TEST(Warnings, SinglePrecisionWithALargeLogDensityNamesDouble) {
  const Job job{.sampler = "rwm(step=1)", .precision = Precision::kF32, .potential = "x^2 / 2 + 1e7"};
  EXPECT_THAT(sized(job, 64, 10, 100).warnings,
              ::testing::Contains(::testing::Field(&Warning::message, HasSubstr("f64"))));
}

TEST(Specs, NestAndPrintBack) {
  const std::string text = "mix(0.9: rwm(step=0.1), 0.1: cycle(hmc(on=[a, b[1,2]], step=1), gibbs))";
  EXPECT_EQ(parse_spec(text).text(), text);
}

TEST(Specs, ImpossibleOnesAreRefusedWithTheReason) {
  for (const auto& [sampler, reason] :
       std::map<std::string, std::string>{{"hcm", "Did you mean \"hmc\""},
                                          {"hmc(stepp=1)", "Did you mean \"step\""},
                                          {"hmc(step=-1)", "above 0"},
                                          {"hmc(step=1", "expected"},
                                          {"hmc(step=1, leapfrogs=0)", "whole number"},
                                          {"mix(-1: rwm, 2: hmc)", "positive"},
                                          {"cycle()", "needs samplers"},
                                          {"ula", "Give it a step"},
                                          {"hmc(integrator=euler)", "not reversible"},
                                          {"hmc(split=subsets)", "comes in parts"},
                                          {"hmc(approximate=true)", "--approximation"},
                                          {"hmc(reflect=true)", "needs bounds"},
                                          {"rwm(on=x[1])", "nothing updates x[2]"},
                                          {"rwm(on=y)", "no parameter"},
                                          {"hmc(step=1, leapfrogs=3, window=9)", "at most leapfrogs"},
                                          {"hmc(step=1, window=2, temper=1.1)", "Choose one"},
                                          {"rwm(scale_by=x[1])", "leaves out"},
                                          {"hmc(scales=[1, 2, 3])", "list of 2"},
                                          {"hmc(persistence=1)", "below 1"}})
    EXPECT_THAT(refusal({.subject = "gaussian", .sampler = sampler}), HasSubstr(reason)) << sampler;
}

}  // namespace
}  // namespace lockstep::test
