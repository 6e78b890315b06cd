// Figures that once were wrong without a warning, each against an answer in closed form.
#include <numbers>

#include "io/table.hpp"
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

}  // namespace
}  // namespace lockstep::test
