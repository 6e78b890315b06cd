#include "exact/lattice.hpp"
#include "run/reviews/temperatures.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

constexpr const char* kModes = R"(
parameters { vector[2] x; real<lower=0> s; }
model { target += log_mix(0.2, normal_lpdf(x | 3, 0.3), normal_lpdf(x | -3, 0.1)); s ~ normal(0, 2); }
generated quantities { real right = x[1] > 0; })";

const Estimate& figure_named(const std::vector<Estimate>& figures, const std::string& name) {
  return figures.at(std::find_if(figures.begin(), figures.end(), [&](auto& each) { return each.name == name; }) -
                    figures.begin());
}

/// With --temper, and with --anneal.
class Barriers : public ::testing::TestWithParam<bool> {
 protected:
  static Job crossing(Job job) {
    (GetParam() ? job.temper : job.anneal) = true;
    job.chains = GetParam() ? 70 : 16384;
    return job;
  }
};
INSTANTIATE_TEST_SUITE_P(By, Barriers, ::testing::Bool(),
                         [](const auto& each) { return each.param ? "ladder" : "annealing"; });

TEST_P(Barriers, ModesGetTheirWeightsAndLogZItsConstants) {
  const Summary summary = run(crossing(stan_job(kModes)), kOnCpu);
  EXPECT_TRUE(mean_matches(summary["right"], 0.2, 0.015));
  const Estimate& log_z = figure_named(summary.derived, "log_z");
  EXPECT_TRUE(matches(log_z.value, log_z.se, -std::log(2), 0.02));
  EXPECT_TRUE(summary.warnings.empty()) << summary.warnings[0].message;
  EXPECT_EQ(summary["right"].verdict, GetParam() ? Verdict::kAgree : Verdict::kApart);
  EXPECT_THAT(join(summary.notes, " "), HasSubstr("s: a constraint cuts the prior short"));
}

TEST_P(Barriers, ResumeExactlyFromAnyPhase) {
  const TemporaryFolder folder;
  Job job = crossing(stan_job(kModes));
  job.chains = 192;
  job.steps = 30;
  Execution execution = kOnCpu;
  execution.out = folder / "run";
  execution.threads = 5;
  EXPECT_EQ(figures(to_json(run_in_pieces(job, execution, 13))), figures(to_json(run(job, kOnCpu))));
  EXPECT_THAT(read_file(folder / "run/report.html"), HasSubstr(GetParam() ? "The ladder" : "The schedule"));
}

TEST_P(Barriers, ALatticeFindsThePhaseThatItsFieldFavours) {
  const Job job{.kind = kSimulate, .subject = "potts", .settings = {{"size", "3"}, {"beta", "3"}, {"field", "0.05"}}};
  const Summary summary = run(crossing(job), kOnCpu);
  const auto known = exact::lattice_averages({false, 3, 3, 2, 3, 0.05});
  EXPECT_TRUE(mean_matches(summary["first"], known.at("first"), 0.02));
  const Estimate& log_z = figure_named(summary.derived, "log_z");
  EXPECT_TRUE(matches(log_z.value, log_z.se, known.at("log_z"), 0.03));
  if (GetParam()) return;
  const Temperature& middle = summary.temperatures[summary.temperatures.size() / 2];
  const auto there = exact::lattice_averages({false, 3, 3, 2, middle.beta, 0.05});
  for (const auto& [name, expected] : {std::pair{"energy", there.at("energy")},
                                       {"heat", there.at("heat")},
                                       {"free_energy", -there.at("log_z") / 9 / middle.beta},
                                       {"entropy", there.at("log_z") / 9 + middle.beta * there.at("energy")}})
    EXPECT_TRUE(
        matches(figure_named(middle.figures, name).value, figure_named(middle.figures, name).se, expected, 0.04))
        << name;
}

TEST_P(Barriers, TooLittleWorkIsReportedAndNonsenseRefused) {
  Job job = crossing({.kind = kSimulate, .subject = "potts", .settings = {{"size", "3"}, {"beta", "3"}}, .steps = 8});
  job.chains = 128;
  EXPECT_TRUE(warns(run(job, kOnCpu), GetParam() ? "round-trips" : "islands"));
  EXPECT_THAT(refusal(crossing({.kind = kSimulate, .subject = "walk"})), HasSubstr("a density or a lattice"));
  EXPECT_THAT(refusal(crossing({.subject = "quartic", .init = "1"})), HasSubstr("no other start"));
  EXPECT_THAT(refusal(crossing({.subject = "quartic", .sampler = "ula(step=0.1)"})), HasSubstr("no accept step"));
  EXPECT_THAT(refusal(crossing({.subject = "quartic", .temper = true, .anneal = true})), HasSubstr("Choose one"));
}

TEST(ClusterUpdates, MatchEnumerationWithAField) {
  for (const auto& [subject, size, field] : {std::tuple{"ising", "4", "-0.2"}, {"potts", "3", "0.3"}}) {
    const Job job{
        .kind = kSimulate, .subject = subject, .settings = {{"size", size}, {"field", field}, {"update", "cluster"}}};
    for (const Observable& each : sized(job, 512, 50, 400).observables)
      EXPECT_TRUE(mean_matches(each, each.exact.mean, 0.004)) << subject << " " << each.name;
  }
}

TEST(ClusterUpdates, AgreeWithMetropolisInThreeDimensions) {
  Job job{.kind = kSimulate,
          .subject = "ising",
          .settings = {{"size", "5"}, {"dims", "3"}, {"beta", "0.22"}},
          .precision = Precision::kF32};
  const Observable local = sized(job, 512, 200, 1000)["energy"];
  job.settings["update"] = "cluster";
  const Observable clusters = sized(job, 256, 50, 400)["energy"];
  EXPECT_TRUE(matches(clusters.mean, std::hypot(clusters.mcse, local.mcse), local.mean, 0.006));
}

/// The density is taken over the surface, so a flat one has the area of the circle and of two spheres in four
/// dimensions.
TEST(Evidence, OfAUnitVectorLeavesOutItsHiddenLength) {
  Job job = stan_job("parameters { unit_vector[2] u; array[2] unit_vector[4] v; }");
  job.temper = true;
  job.chains = 64;
  const Estimate log_z = run(job, kOnCpu).derived.at(0);
  const double pi = std::acos(-1);
  EXPECT_TRUE(matches(log_z.value, log_z.se, std::log(2 * pi) + 2 * std::log(2 * pi * pi), 0.01));
}

TEST(Evidence, CountsAModeThatFewStartsFallInto) {
  Job job = stan_job(R"(parameters { vector[7] x; }
    model { target += log_sum_exp([log(0.5) + normal_lpdf(x | 0, 0.5), log(0.35) + normal_lpdf(x | -3, 0.35),
                                   log(0.15) + normal_lpdf(x | 4, 0.24)]); }
    generated quantities { real third = x[1] > 3; })");
  job.temper = true;
  job.steps = 400;
  const Summary summary = run(job, kOnCpu);
  EXPECT_TRUE(mean_matches(summary["third"], 0.15, 0.005));
  EXPECT_TRUE(matches(summary.derived.at(0).value, summary.derived.at(0).se, 0, 0.01));
}

/// Each coordinate has two wells, and the density is normalised.
TEST(Evidence, HoldsForSomeModesAndWarnsOfTooMany) {
  Job job = stan_job(R"(data { int n; } parameters { vector[n] x; }
    model { for (each in x) target += log_mix(0.5, normal_lpdf(each | -2, 0.05), normal_lpdf(each | 2, 0.05)); })");
  job.temper = true;
  job.chains = 64;
  job.settings["n"] = "4";
  const Summary sixteen = run(job, kOnCpu);
  EXPECT_TRUE(matches(sixteen.derived.at(0).value, sixteen.derived.at(0).se, 0, 0.01));
  EXPECT_FALSE(warns(sixteen, "log-z"));
  job.settings["n"] = "8";
  job.steps = 50;
  EXPECT_TRUE(warns(run(job, kOnCpu), "log-z"));
}

/// Two rungs of 50 ladders, whose bridges give 0 over the earlier steps.
TEST(Evidence, ThatMovesDuringTheRunHasNotSettled) {
  for (const double later : {0.0, 0.1}) {
    LadderSums sums;
    sums.betas = sums.log_ratios = {0};
    sums.round_trips = sums.swaps = std::vector<double>(50, 10);
    sums.earlier_bridges = std::vector<double>(100, 1);
    for (int ladder = 0; ladder < 50; ++ladder)
      sums.upward.push_back(1 + std::exp(later) + (ladder % 2 == 0 ? 0.1 : -0.1));
    sums.downward.assign(50, 2);
    Summary summary;
    Warnings warnings;
    describe_ladder({}, sums, summary, warnings);
    EXPECT_EQ(warnings.has(WarningCode::kLogZ), later > 0);
  }
}

}  // namespace
}  // namespace lockstep::test
