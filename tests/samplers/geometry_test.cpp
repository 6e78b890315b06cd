// Samplers for targets whose curvature varies, or lies across the axes.
#include "support/support.hpp"

namespace lockstep::test {
namespace {

TEST(Retries, TakeChainsDownAFunnel) {
  for (const char* sampler : {"auto", "mams"}) {
    const Job job{.subject = "funnel", .settings = {{"dim", "4"}}, .sampler = sampler, .observe = {"low=x[1] < -5"}};
    const Summary summary = sized(job, 256, 300, 1000);
    EXPECT_TRUE(mean_matches(summary["low"], std::erfc(5 / 3.0 / std::sqrt(2.0)) / 2, 0.003)) << sampler;
    EXPECT_FALSE(warns(summary, "divergences")) << sampler;
  }
}

TEST(Nuts, ChecksAcrossSubtreesAndDoesNotDependOnLaunches) {
  const Job job{.subject = "gaussian",
                .settings = {{"dim", "100"}},
                .sampler = "nuts(step=0.2)",
                .observe = {"r=dot_self(x)"},
                .chains = 40,
                .warmup = 30,
                .steps = 100};
  const Summary summary = run(job, kOnCpu);
  // Half a period is 15.7 steps, so a tree has 15 leaves or 31. Without those checks it runs on for hundreds.
  EXPECT_NEAR(static_cast<double>(summary.gradients) / 4000, 23, 8);
  EXPECT_TRUE(mean_matches(summary["r"], 100, 0.6));
  Execution stepwise = kOnCpu;
  stepwise.launch_steps = 1;
  EXPECT_EQ(figures(to_json(run(job, stepwise))), figures(to_json(summary)));
}

TEST(Mams, ArrivesFromAStartThatIsFarOut) {
  Job job = stan_job(
      R"(transformed data { vector[200] x = linspaced_vector(200, 60, 75); vector[200] y = 1e3 * x + 2e4 * sin(x .* x); }
                        parameters { real a; real b; real<lower=0> s; } model { y ~ normal(a + b * x, s); }
                        generated quantities { real gap = a + b * mean(x) - mean(y); })");
  job.sampler = "mams";
  const Summary summary = sized(job, 64, 150, 200);
  EXPECT_TRUE(mean_matches(summary["gap"], 0, 20));
  EXPECT_TRUE(summary.warnings.empty());
}

TEST(LowRank, FindsTheOneLongDirectionAmongMany) {
  const auto cost = [](const std::string& metric) {
    const Job job{.subject = "gaussian",
                  .settings = {{"dim", "300"}, {"rho", "0.9"}},
                  .sampler = "auto(metric=" + metric + ")",
                  .observe = {"both=x[1] * x[2]"}};
    const Summary summary = sized(job, 32, 150, 200);
    EXPECT_TRUE(mean_matches(summary["both"], 0.9, 0.06)) << metric;
    return static_cast<double>(summary.gradients) / summary["x[1]"].ess;
  };
  EXPECT_LT(cost("low-rank"), cost("diagonal") / 4);
}

}  // namespace
}  // namespace lockstep::test
