// The leapfrog for independent coordinates, against the general one.
#include "support/stan.hpp"

namespace lockstep::test {
namespace {

/// `coupling` adds nothing to the density, but makes the compiler treat its coordinates as dependent.
Job independent_coordinates(const std::string& density, bool coupling) {
  return stan_job(fmt::format(R"(
    transformed data {{ vector[13] m = linspaced_vector(13, -3, 1e4); vector[13] s = linspaced_vector(13, 1, 3); }}
    parameters {{ vector[13] x; }}
    model {{ {}; {} }})",
                              density, coupling ? "target += 1e-300 * x[1] * x[2];" : ""));
}

TEST(SeparableLeapfrog, FollowsTheGeneralOne) {
  for (const auto& [density, linear] : {std::pair{"x ~ normal(m, s)", true},
                                        {"x ~ logistic(m, s)", false},
                                        {"for (k in 1:13) target += -x[k]^4 / s[k]", false},
                                        {"for (k in 1:13) target += x[k] > 0 ? -x[k]^2 : -2 * x[k]^2", false}}) {
    SCOPED_TRACE(density);
    std::vector<Summary> summaries;
    for (const bool coupling : {false, true}) {
      Job job = independent_coordinates(density, coupling);
      const std::string source = make_plan(job).kernel.source();
      EXPECT_THAT(source, HasSubstr(coupling ? "kSeparable = false" : fmt::format("kLinearForce = {}", linear)));
      // The second part leaves most coordinates alone, which gives them a step of 0.
      job.sampler = "cycle(hmc(step=0.1, leapfrogs=12), hmc(step=0.1, leapfrogs=7, on=x[2]))";
      summaries.push_back(sized(job, 8, 0, 3));
    }
    EXPECT_GT(summaries[0].acceptance, 0.5);
    for (std::size_t k = 0; k < 13; ++k)
      EXPECT_THAT(summaries[0].observables[k].last_values,
                  ::testing::Pointwise(::testing::DoubleNear(1e-8), summaries[1].observables[k].last_values));
  }
}

TEST(SeparableLeapfrog, FindsALinearForceFarFromZeroInF32) {
  Job job = independent_coordinates("x ~ normal(1e4, s)", false);
  job.sampler = "hmc(step=0.2, leapfrogs=10, jitter=0.3)";
  job.init = "10000";
  job.precision = Precision::kF32;
  const Summary summary = sized(job, 256, 20, 200);
  EXPECT_GT(summary.acceptance, 0.95);
  EXPECT_TRUE(mean_matches(summary["x[13]"], 1e4, 0.05));
}

TEST(SeparableLeapfrog, KeepsALinearForceWhoseSlopeIsSlightOrZero) {
  for (const char* curvature : {"0", "1e-8"}) {
    SCOPED_TRACE(curvature);
    // An exponential distribution, whose bound the gradient does not see.
    Job job = independent_coordinates(
        fmt::format("for (k in 1:13) target += -x[k] - {} * x[k] * x[k] + log(x[k] > 0)", curvature), false);
    EXPECT_THAT(make_plan(job).kernel.source(), HasSubstr("kLinearForce = true"));
    job.sampler = "hmc(step=0.02, leapfrogs=5, jitter=0.3)";
    job.init = "1";
    job.precision = Precision::kF32;
    const Summary summary = sized(job, 256, 4000, 4000);
    EXPECT_TRUE(mean_matches(summary["x[13]"], 1, 0.05));
    // The leapfrog is exact under a constant force, so one step from far inside the bound is always accepted.
    job.init = "10";
    job.sampler = "hmc(step=0.1, leapfrogs=10)";
    EXPECT_GT(sized(job, 256, 0, 1).acceptance, 0.99);
  }
}

}  // namespace
}  // namespace lockstep::test
