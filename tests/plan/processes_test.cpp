#include <numbers>

#include "support/support.hpp"

namespace lockstep::test {
namespace {

using std::numbers::e;

class Processes : public BothPrecisions {};
IN_BOTH_PRECISIONS(Processes);

TEST_P(Processes, TheWalksEnsembleIsFairAndItsTrajectoriesAreNot) {
  const Summary summary = precise({.kind = kSimulate, .subject = "walk"}, 16'384, 0, 2000);
  EXPECT_TRUE(end_matches(summary["ahead"], 0.5, 0.004));
  EXPECT_TRUE(matches(summary["ahead"].trajectory.spread, 0.125 / 128, 0.35355, 0.001));
  EXPECT_EQ(summary["ahead"].verdict, Verdict::kApart);
  EXPECT_EQ(summary["x"].verdict, Verdict::kDrifting);
}

TEST_P(Processes, ABiasedWalkHasItsMeanAndVariance) {
  const Observable x =
      precise({.kind = kSimulate, .subject = "walk", .settings = {{"p", "0.55"}}, .init = "-7"}, 16'384, 0, 500)["x"];
  EXPECT_TRUE(end_matches(x, 43, 0.2));
  EXPECT_TRUE(matches(x.variance_by_step.back(), 495 * std::sqrt(2.0 / 16'384), 495, 6));
  EXPECT_EQ(precise({.kind = kSimulate, .subject = "walk", .settings = {{"p", "1"}}}, 100, 0, 500)["x"].ensemble.mean,
            500);
}

TEST_P(Processes, EhrenfestRelaxesToTheBinomial) {
  const Job job{.kind = kSimulate, .subject = "ehrenfest", .observe = {"squared=(x - 50)^2"}};
  EXPECT_TRUE(end_matches(precise(job, 16'384, 0, 100)["x"], 50 + 50 * std::pow(0.98, 100), 0.04));
  const Summary summary = precise(job, 1024, 1000, 20'000);
  EXPECT_TRUE(mean_matches(summary["x"], 50, 0.012));
  EXPECT_TRUE(mean_matches(summary["squared"], 25, 0.06));
  EXPECT_TRUE(matches(summary["x"].tau_int, summary["x"].tau_int_se, 49.5, 1));
  EXPECT_EQ(summary["x"].q50, 50);
}

TEST_P(Processes, EhrenfestWithManyMoleculesDrawsAWordForEachPick) {
  const Job job{.kind = kSimulate, .subject = "ehrenfest", .settings = {{"molecules", "1000"}}};
  const Observable x = precise(job, 16'384, 0, 500)["x"];
  EXPECT_TRUE(end_matches(x, 500 + 500 * std::pow(0.998, 500), 0.12));
  // With d = x - 500, the mean of d^2 goes to (1 - 4 / 1000) d^2 + 1 at each step.
  const double variance = 250 + (250'000 - 250) * std::pow(0.996, 500) - 250'000 * std::pow(0.998, 1000);
  EXPECT_TRUE(matches(x.variance_by_step.back(), variance * std::sqrt(2.0 / 16'384), variance, 2));
}

TEST_P(Processes, AMatrixReachesItsStationaryLaw) {
  const Summary summary = precise(matrix_job("0,0,1\n1/2,0,1/2\n0,1/3,2/3\n"), 1024, 100, 2000);
  for (std::size_t state = 0; const double share : {1.0 / 9, 2.0 / 9, 2.0 / 3}) {
    EXPECT_TRUE(mean_matches(summary.observables[state], share, 5e-4));
    EXPECT_NEAR(summary.observables[state++].exact.mean, share, 1e-14);
  }
}

TEST_P(Processes, MetropolisHastingsSamplesWeightsUnderAnyProposal) {
  Job job{.subject = "w.csv", .observe = {"is_c=state[c]"}, .files = {{"w.csv", "a,1\nb,0\nc,6\nd,3\n"}}};
  EXPECT_TRUE(mean_matches(precise(job, 1024, 100, 1000)["is_c"], 0.6, 0.002));
  job.files[job.proposal = "q.csv"] = ",d,c,b,a\nd,0,.1,.1,.8\nc,.5,0,.2,.3\nb,.3,.3,.1,.3\na,.1,.7,.1,.1\n";
  const Summary summary = precise(job, 1024, 300, 4000);
  EXPECT_TRUE(mean_matches(summary["state[c]"], 0.6, 0.002));
  EXPECT_EQ(summary["state[b]"].mean, 0);
}

TEST_P(Processes, EulerMaruyamaMatchesItsOwnRecursion) {
  const Job job{
      .kind = kSimulate, .subject = "sde", .settings = {{"dt", "0.001"}}, .init = "1", .drift = "x", .diffusion = "1"};
  const Observable x = precise(job, 32'768, 0, 1000)["x"];
  EXPECT_TRUE(end_matches(x, 2.716924, 0.011));
  EXPECT_TRUE(matches(x.variance_by_step.back(), 3.19 / 128, 3.189243, 0.03));
}

TEST(Diffusions, TakeVectorsMatricesAndTime) {
  const Summary summary = sized({.kind = kSimulate,
                                 .subject = "sde",
                                 .settings = {{"dim", "2"}, {"a", "2"}},
                                 .observe = {"both=x[1] * (x[2] - 0.99)"},
                                 .drift = "[0, a * t]",
                                 .diffusion = "[[1, 0], [3, 1]]"},
                                32'768, 0, 100);
  EXPECT_TRUE(end_matches(summary["x[2]"], 0.99, 0.02));
  EXPECT_TRUE(end_matches(summary["both"], 3, 0.03));
  EXPECT_THAT(refusal({.kind = kSimulate, .subject = "sde", .drift = "[x, x]"}), HasSubstr("--dim"));
}

TEST(Diffusions, PathsThatBlowUpAreCounted) {
  const Summary summary =
      sized({.kind = kSimulate, .subject = "sde", .settings = {{"dt", "0.05"}}, .drift = "x^3"}, 1000, 0, 30);
  const auto finite = std::count_if(summary["x"].last_values.begin(), summary["x"].last_values.end(),
                                    [](double x) { return std::isfinite(x); });
  EXPECT_GT(summary.lost, 50);
  EXPECT_EQ(summary.lost, 1000 - finite);
  EXPECT_TRUE(warns(summary, "blow-up"));
}

TEST(LargeMatrices, HaveTheirStationaryLaw) {
  constexpr int kStates = 1000;
  std::string text;
  for (int from = 0; from < kStates; ++from)
    for (int to = 0; to < kStates; ++to)
      text += fmt::format("{}{}", to == from ? 0 : 1 + to % 2, to + 1 < kStates ? ',' : '\n');
  Job job = matrix_job(text);
  job.normalize = true;
  const Summary summary = sized(job, 1024, 10, 4000);
  EXPECT_TRUE(mean_matches(summary["state[1000]"], 2.0 * 1498 / (500 * 1499 + 1000 * 1498), 2e-5));
  EXPECT_NEAR(summary["state[1000]"].tau_int, 0.5, 0.1);
}

TEST(Integrals, MatchClosedFormsAndWarnOfDominantWeights) {
  const auto integrate = [](const std::string& integrand, const std::string& proposal, const char* dim = "1") {
    return run({.kind = Job::Kind::kIntegrate, .subject = integrand, .settings = {{"dim", dim}}, .proposal = proposal},
               kOnCpu);
  };
  const Summary bell = integrate("cos(x) * exp(-x^2 / 2)", "normal(0, 1)");
  EXPECT_TRUE(matches(bell.derived[0].value, bell.derived[0].se, std::sqrt(2 * std::numbers::pi / e), 0.0012));
  EXPECT_TRUE(bell.warnings.empty());
  const Estimate ball = integrate("dot_self(x) < 1", "uniform(-1, 1)", "5").derived[0];
  EXPECT_TRUE(matches(ball.value, ball.se, 8 * std::numbers::pi * std::numbers::pi / 15, 0.012));
  EXPECT_TRUE(warns(integrate("1 / (1 + x^2)", "normal(0, 1)"), "weights"));
  const Summary undefined = integrate("log(x)", "normal(0, 1)");
  EXPECT_TRUE(std::isnan(undefined.derived[0].value) && warns(undefined, "non-finite"));
}

}  // namespace
}  // namespace lockstep::test
