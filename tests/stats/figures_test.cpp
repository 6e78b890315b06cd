// Figures that once were wrong without a warning, each against an answer in closed form.
#include <numbers>

#include "io/table.hpp"
#include "stats/basic.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

TEST(Hidden, ParametersAreStillChecked) {
  Job job = stan_job(R"(parameters { real w; real r; }
    model { target += log_mix(0.5, normal_lpdf(r | -6, 0.3), normal_lpdf(r | 6, 0.3)); w ~ normal(0.02 * r, 1); })");
  job.only = "w";
  job.ess = 400;
  const Summary summary = run(job, kOnCpu);
  EXPECT_TRUE(warns(summary, "modes"));
  ASSERT_EQ(summary.observables.size(), 1);
  EXPECT_EQ(summary["w"].verdict, Verdict::kApart);
}

TEST(Hidden, ParametersSteerTheEssAndStayOutOfTheDraws) {
  const TemporaryFolder folder;
  Job job = stan_job("parameters { real slow; real quick; } model { slow ~ normal(0, 5); quick ~ normal(0, 1); }");
  job.sampler = "rwm(step=1.5)";
  job.ess = 2000;
  job.observe = {"twice=2*quick"};
  const Summary all = run(job, kOnCpu);
  job.skip = "slow";
  job.draws = folder / "d.csv";
  job.draw_chains = 1;
  const Summary some = run(job, kOnCpu);
  EXPECT_EQ(some.run.steps, all.run.steps);
  EXPECT_EQ(some["quick"].mean, all["quick"].mean);
  const Table draws = read_table(read_file(job.draws), "d.csv");
  EXPECT_THAT(draws.header,
              ::testing::ElementsAre(".chain", ".iteration", ".draw", "quick", "twice", "lp__", "divergent__"));
  EXPECT_EQ(draws.at(draws.rows - 1, 3), some["quick"].last_values[0]);
  EXPECT_EQ(draws.at(0, 4), 2 * draws.at(0, 3));
}

TEST(FailedDraws, AreLeftOutAloneAndCounted) {
  Job job = stan_job(R"(parameters { real m; } model { m ~ normal(1.5, 1); }
    generated quantities { real copy = m; int count = poisson_rng(m); })");
  job.observe = {"large=copy > 1.5", "negative=m < 0"};
  const Summary summary = sized(job, 256, 200, 400);
  // The draws that hold are those of a normal cut off at 0.
  const double failing = std::erfc(1.5 / std::numbers::sqrt2) / 2;
  const double hazard = std::exp(-1.125) / std::sqrt(2 * std::numbers::pi) / (1 - failing);
  EXPECT_TRUE(mean_matches(summary["copy"], 1.5 + hazard, 0.006));
  EXPECT_TRUE(mean_matches(summary["count"], 1.5 + hazard, 0.01));
  EXPECT_TRUE(mean_matches(summary["large"], 0.5 / (1 - failing), 0.004));
  EXPECT_TRUE(
      matches(summary["copy"].sd, 2 * summary["copy"].mcse, std::sqrt(1 - 1.5 * hazard - hazard * hazard), 0.012));
  EXPECT_TRUE(mean_matches(summary["negative"], failing, 0.003));
  EXPECT_NEAR(static_cast<double>(summary.failed_draws), summary["negative"].mean * 256 * 400, 1e-6);
  EXPECT_EQ(summary.lost, 0);
  EXPECT_TRUE(warns(summary, "generated-quantities"));
}

/// The first coordinate is lost if its first step goes down, and the second copies that step's sign for good.
TEST(BlowUps, LeaveEveryFigureToTheSameChains) {
  const Summary summary = sized({.kind = kSimulate,
                                 .subject = "sde",
                                 .settings = {{"dim", "2"}, {"dt", "1"}},
                                 .observe = {"up=x[2] > 0"},
                                 .drift = "[t > 2.5 ? sqrt(x[1]) - sqrt(x[1]) : 0, t == 1 ? x[1] : 0]'",
                                 .diffusion = "[t == 0, 0]'"},
                                8192, 0, 40);
  EXPECT_TRUE(matches(static_cast<double>(summary.lost), 45.3, 4096, 46));
  EXPECT_GT(summary["x[1]"].q05, 0);
  EXPECT_TRUE(end_matches(summary["x[2]"], std::sqrt(2 / std::numbers::pi), 0.01));
  EXPECT_EQ(summary["up"].ensemble.mean, 1);
  EXPECT_DOUBLE_EQ(summary["up"].mean, 39.0 / 40);
}

TEST(BlowUps, OfEveryChainFailTheRun) {
  const TemporaryFolder folder;
  const Output output = shell(folder, "lockstep simulate sde --drift 0 --diffusion 'sqrt(0.5 / t)' --out o");
  EXPECT_EQ(output.status, 1);
  EXPECT_THAT(output.err, HasSubstr("every chain blew up"));
  EXPECT_TRUE(exists(folder / "o/summary.json"));
}

/// The chain's stationary law is 0.4, 0.4 and 0.2.
Job labelled_chain(const std::array<const char*, 3>& labels, std::vector<std::string> formulas) {
  Job job = matrix_job(
      fmt::format("from,{0},{1},{2}\n{0},0.5,0.5,0\n{1},0.5,0,0.5\n{2},0,1,0\n", labels[0], labels[1], labels[2]));
  job.observe = std::move(formulas);
  return job;
}

TEST(Labels, ThatAreNumbersAreTheValuesOfXAndTheIndicesOfState) {
  const Summary counts =
      sized(labelled_chain({"0", "1", "2"}, {"n=x", "top=state[2]", "low=sum(state[0:1])"}), 512, 50, 500);
  EXPECT_TRUE(mean_matches(counts["n"], 0.8, 0.003));
  EXPECT_NEAR(counts["top"].mean, counts["state[2]"].mean, 1e-12);
  EXPECT_NEAR(counts["low"].mean, 1 - counts["top"].mean, 1e-12);
  const Summary levels = sized(labelled_chain({"2.5", "-1", "10"}, {"n=x", "down=state[-1]"}), 512, 50, 500);
  EXPECT_TRUE(mean_matches(levels["n"], 2.6, 0.01));
  EXPECT_NEAR(levels["down"].mean, levels["state[-1]"].mean, 1e-12);
  const Summary mixed = sized(labelled_chain({"0", "1", "many"}, {"one=state[1]", "rest=state[many]"}), 64, 0, 50);
  EXPECT_NEAR(mixed["one"].mean, mixed["state[1]"].mean, 1e-12);
  EXPECT_NEAR(mixed["rest"].mean, mixed["state[many]"].mean, 1e-12);
  EXPECT_THAT(refusal(labelled_chain({"0", "1", "2"}, {"a=state[3]"})), HasSubstr("one of its labels"));
}

TEST(NamedStarts, AreOnTheDeclaredScale) {
  Job job =
      stan_job("parameters { real m; real<lower=m> s; simplex[2] p; } model { m ~ normal(3, 1); s ~ exponential(2); }");
  job.sampler = "rwm(step=1e-300)";
  job.init = "starts.csv";
  for (const char* table :
       {"s,p[2],m,p[1]\n4.5,0.75,3,0.25\n2.5,0.75,1,0.25\n", "name,value\nm,2\ns,3.5\np[1],0.25\np[2],0.75\n"}) {
    job.files["starts.csv"] = table;
    const Summary summary = sized(job, 2, 0, 2);
    EXPECT_NEAR(summary["s"].mean, 3.5, 1e-12) << table;
    EXPECT_NEAR(summary["p[1]"].mean, 0.25, 1e-12) << table;
  }
  job.files["starts.csv"] = "s,m,p[1],p[2]\n4,3,0.5,0.5\n2,3,0.5,0.5\n";
  EXPECT_THAT(refusal(job), HasSubstr("starts.csv, line 3"));
}

TEST(SinglePrecision, WarnsFirstWhereItCannotResolveAParameterOrASum) {
  const auto first_code = [](Job job, Precision precision) {
    job.precision = precision;
    const Summary summary = sized(job, 64, 300, 300);
    return summary.warnings.empty() ? "" : summary.warnings[0].code;
  };
  const Job sum = stan_job("parameters { real shift; } model { 2459000.85 ~ normal(2459000.5 + shift, 0.3); }");
  EXPECT_EQ(first_code(sum, Precision::kF32), "precision");
  EXPECT_EQ(first_code(sum, Precision::kF64), "");
  Job narrow = stan_job("parameters { real t0; real p; } model { t0 ~ normal(2459000.5, 1e-4); p ~ normal(0, 1); }");
  EXPECT_EQ(first_code(narrow, Precision::kF32), "precision");
  narrow.init = "2459000.5,0";
  EXPECT_EQ(first_code(narrow, Precision::kF32), "precision");
  EXPECT_EQ(
      first_code(stan_job("parameters { real shift; } model { 0.85 ~ normal(0.5 + shift, 0.3); }"), Precision::kF32),
      "");
}

/// The values are independent, so each quantile's error, in units of what all the draws allow, has a mean square of 1.
TEST(Quantiles, OfThousandsOfValuesAreAsGoodAsTheDrawsAllow) {
  constexpr int kEach = 1200;
  const Job job = stan_job(fmt::format(R"(generated quantities {{
    array[{0}] real normal = normal_rng(zeros_vector({0}), 1);
    array[{0}] real skewed = lognormal_rng(zeros_vector({0}), 3);
    array[{0}] int whole = poisson_rng(rep_vector(3.2, {0})); }})",
                                       kEach));
  for (const auto& [chains, steps] : {std::pair{200, 100}, {20, 1000}}) {
    const Summary summary = sized(job, chains, 0, steps);
    const double z = 1.6448536;
    const double error = std::sqrt(0.05 * 0.95 / 20'000) / 0.1031356;
    Spread normal;
    Spread skewed;
    for (int k = 0; k < kEach; ++k) {
      normal.add(std::pow((summary.observables[k].q95 - z) / error, 2));
      skewed.add(std::pow((std::log(summary.observables[kEach + k].q05) / 3 + z) / error, 2));
      const Observable& whole = summary.observables[2 * kEach + k];
      ASSERT_THAT((std::array{whole.q05, whole.q50, whole.q95}), ::testing::ElementsAre(1, 3, ::testing::AnyOf(6, 7)));
    }
    EXPECT_TRUE(matches(normal.mean(), normal.standard_error(), 1, 0.06)) << chains;
    EXPECT_TRUE(matches(skewed.mean(), skewed.standard_error(), 1, 0.08)) << chains;
  }
}

TEST(Quantiles, FromHistogramsDoNotDependOnInterruptions) {
  const TemporaryFolder folder;
  const Job job{.subject = "gaussian",
                .settings = {{"dim", "600"}},
                .sampler = "mala(step=0.3)",
                .chains = 100,
                .warmup = 0,
                .steps = 300};
  Execution execution = kOnCpu;
  execution.out = folder / "run";
  EXPECT_EQ(figures(to_json(run_in_pieces(job, execution, 70))), figures(to_json(run(job, kOnCpu))));
}

}  // namespace
}  // namespace lockstep::test
