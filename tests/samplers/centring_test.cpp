// What `auto` learns of a model's geometry: how far to centre its effects, and which directions to stretch.
#include "adapt/centring_fit.hpp"
#include "bench/device_check.hpp"
#include "exact/laws.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

constexpr int kGroups = 30;

/// Group j's one datum is sin(j), with an error that goes from 0.5 to 3.4.
double datum_of(int group) { return std::sin(group); }
double error_of(int group) { return 0.4 + 0.1 * group; }

Job centred_groups_job() {
  return stan_job(fmt::format(R"(
    transformed data {{
      vector[{0}] y = sin(linspaced_vector({0}, 1, {0}));
      vector[{0}] error = 0.4 + 0.1 * linspaced_vector({0}, 1, {0});
    }}
    parameters {{ real mu; real<lower=0> tau; vector[{0}] effect; }}
    transformed parameters {{ real log_tau = log(tau); }}
    model {{ tau ~ normal(0, 2); effect ~ normal(mu, tau); y ~ normal(effect, error); }})",
                              kGroups));
}

/// The effects and their mean can be integrated out.
double log_posterior_of_tau(double tau) {
  double total = -tau * tau / 8;
  double precision = 0;
  double weighted = 0;
  for (int group = 1; group <= kGroups; ++group) {
    const double variance = tau * tau + std::pow(error_of(group), 2);
    total -= (std::log(variance) + std::pow(datum_of(group), 2) / variance) / 2;
    precision += 1 / variance;
    weighted += datum_of(group) / variance;
  }
  return total + (weighted * weighted / precision - std::log(precision)) / 2;
}

double gradients_of_effective_draw(const Summary& summary, const std::string& name) {
  return static_cast<double>(summary.gradients) / summary[name].ess;
}

class Centring : public BothPrecisions {};
IN_BOTH_PRECISIONS(Centring);

TEST_P(Centring, TakesCentredEffectsWithWeakDataToTheEndOfTheirNeck) {
  const Summary summary = precise(centred_groups_job(), 64, 200, 1000);
  EXPECT_THAT(summary.run.sampler, HasSubstr("recentred=[effect]"));
  const double mean_of_log = exact::expectation([](double h) { return h; },
                                                [](double h) { return log_posterior_of_tau(std::exp(h)) + h; }, -25, 3);
  EXPECT_TRUE(mean_matches(summary["log_tau"], mean_of_log, 0.015));
  EXPECT_TRUE(mean_matches(summary["tau"],
                           exact::expectation([](double tau) { return tau; }, log_posterior_of_tau, 0, 20), 0.002));
  EXPECT_LT(gradients_of_effective_draw(summary, "log_tau"), 100);
}

/// Four regions of eight towns. Each town's datum fixes the sum of its own effect and its region's.
Job nested_effects_job() {
  return stan_job(R"(
    parameters { real<lower=0> tau; vector[4] region; vector[32] town; }
    transformed parameters { real log_tau = log(tau); }
    model {
      tau ~ normal(0, 2);
      region ~ normal(0, tau);
      town ~ std_normal();
      for (j in 1:32) target += normal_lpdf(sin(j) | region[(j + 7) %/% 8] + town[j], 0.05);
    })");
}

/// With the effects integrated out, only the mean of each region's data says anything of tau.
double log_posterior_of_nested_tau(double tau) {
  const double variance = tau * tau + (1 + 0.05 * 0.05) / 8;
  double total = -tau * tau / 8;
  for (int region = 0; region < 4; ++region) {
    double mean = 0;
    for (int town = 1; town <= 8; ++town) mean += datum_of(8 * region + town) / 8;
    total -= (std::log(variance) + mean * mean / variance) / 2;
  }
  return total;
}

TEST_P(Centring, TakesNestedEffectsToTheEndOfTheirNeck) {
  const Summary summary = precise(nested_effects_job(), 64, 300, 1000);
  EXPECT_THAT(summary.run.sampler, HasSubstr("recentred=[region]"));
  const auto log_density = [](double h) { return log_posterior_of_nested_tau(std::exp(h)) + h; };
  EXPECT_TRUE(
      mean_matches(summary["log_tau"], exact::expectation([](double h) { return h; }, log_density, -25, 3), 0.015));
  EXPECT_LT(gradients_of_effective_draw(summary, "log_tau"), 50);
}

TEST(Geometry, CentresEffectsThatWereWrittenNonCentredWhereTheirDataAreStrong) {
  Job job = stan_job(R"(
    transformed data { vector[12] y = sin(linspaced_vector(12, 1, 12)); }
    parameters { real<lower=0> tau; vector[12] z; }
    model { target += -log(tau); z ~ std_normal(); y ~ normal(tau * z, 0.001); }
    generated quantities { real precision = inv_square(tau); })");
  const Summary summary = sized(job, 64, 400, 500);
  EXPECT_THAT(summary.run.sampler, HasSubstr("recentred=[z]"));
  // The effects are as good as known, so the precision has a gamma law.
  double squares = 0;
  for (int group = 1; group <= 12; ++group) squares += std::pow(datum_of(group), 2);
  EXPECT_TRUE(mean_matches(summary["precision"], 12 / squares, 0.01));
  EXPECT_LT(gradients_of_effective_draw(summary, "tau"), 30);
}

TEST(Geometry, TakesTheWholeFunnelWithEase) {
  const Summary summary = sized({.subject = "funnel", .observe = {"low=x[1] < -7", "high=x[1] > 7"}}, 256, 200, 300);
  for (const char* name : {"low", "high"})
    EXPECT_TRUE(mean_matches(summary[name], std::erfc(7 / 3.0 / std::sqrt(2.0)) / 2, 0.001));
  EXPECT_LT(gradients_of_effective_draw(summary, "x[1]"), 10);
}

TEST(Geometry, GivesEachEffectItsOwnPowersOfTwoScales) {
  const Job job = stan_job(R"(
    parameters { real a; real b; vector[10] x; }
    model {
      a ~ std_normal();
      b ~ std_normal();
      x ~ normal(0, exp(a + linspaced_vector(10, -1, 1) * b));
    }
    generated quantities { real a2 = a^2; real b2 = b^2; real z2 = square(x[10] * exp(-a - b)); })");
  const Summary summary = sized(job, 128, 200, 400);
  for (const char* name : {"a2", "b2", "z2"}) EXPECT_TRUE(mean_matches(summary[name], 1, 0.015)) << name;
  EXPECT_LT(gradients_of_effective_draw(summary, "b"), 20);
}

/// Unit normals, whose sum is then held nearly still, or set nearly free.
Job job_with_one_direction(double precision_of_mean) {
  return stan_job(fmt::format(R"(
    parameters {{ vector[100] x; }}
    model {{ x ~ std_normal(); target += -({} - 1) * square(sum(x) / 10) / 2; }}
    generated quantities {{ real along = {} * square(sum(x) / 10); real across = square(x[1] - x[2]) / 2; }})",
                              precision_of_mean, precision_of_mean));
}

TEST(Geometry, ALargeMetricTakesADirectionThatPays) {
  for (const double precision : {1e-3, 1e3}) {
    const Summary summary = sized(job_with_one_direction(precision), 64, 200, 300);
    EXPECT_THAT(summary.run.sampler, HasSubstr("metric=low-rank")) << precision;
    for (const char* name : {"along", "across"}) EXPECT_TRUE(mean_matches(summary[name], 1, 0.03)) << precision;
    EXPECT_LT(gradients_of_effective_draw(summary, "x[1]"), 20) << precision;
  }
}

TEST(Geometry, LeavesAloneWhatHasNothingToGain) {
  const std::string sampler = sized(job_with_one_direction(1.5), 64, 200, 10).run.sampler;
  EXPECT_THAT(sampler, HasSubstr("metric=diagonal"));
  EXPECT_THAT(sampler, Not(HasSubstr("recentred")));
}

TEST(Geometry, AMetricThatIsNamedKeepsTheModelsCoordinates) {
  Job job = centred_groups_job();
  job.sampler = "auto(metric=dense)";
  EXPECT_THAT(sized(job, 64, 200, 10).run.sampler, Not(HasSubstr("recentred")));
}

TEST(Geometry, TheCheckOfDevicesReachesTheCentring) {
  const std::vector<DeviceCase> cases = device_cases();
  for (const auto& [name, effects] : {std::pair{"recentred", "recentred=[x]"}, {"ridges", "recentred=[region]"}}) {
    const auto found = std::ranges::find(cases, name, &DeviceCase::name);
    ASSERT_NE(found, cases.end());
    EXPECT_THAT(run(found->job_for(1), kOnCpu).run.sampler, HasSubstr(effects));
  }
}

TEST(Geometry, IsResumedExactly) {
  for (Job job : {centred_groups_job(), nested_effects_job(), job_with_one_direction(1e3)}) {
    const TemporaryFolder folder;
    job.chains = 16;
    job.warmup = 150;
    job.steps = 30;
    Execution execution = kOnCpu;
    execution.out = folder / "run";
    const Summary whole = run(job, kOnCpu);
    EXPECT_THAT(whole.run.sampler, ::testing::ContainsRegex("recentred|low-rank"));
    EXPECT_EQ(figures(to_json(run_in_pieces(job, execution, 19))), figures(to_json(whole)));
  }
}

/// Exact draws of three standard normals, and six effects whose mean is the first and whose log sd is the second.
Visits draws_of_a_funnel() {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  Visits points{9};
  for (int point = 0; point < 500; ++point) {
    std::vector<double> position(9);
    for (double& value : position) value = normal(random);
    std::vector<double> gradient = {-position[0], -position[1], -position[2]};
    const double sd = std::exp(position[1]);
    for (int effect = 3; effect < 9; ++effect) {
      const double standard = std::exchange(position[effect], position[0] + sd * position[effect]);
      gradient.push_back(-standard / sd);
      gradient[0] += standard / sd;
      gradient[1] += standard * standard - 1;
    }
    points.add(position, gradient, 500);
  }
  return points;
}

constexpr std::size_t kStackOfFit = 4 << 20;

TEST(CentringFit, FindsTheLocationAndTheScaleAmongOtherParameters) {
  Visits points = draws_of_a_funnel();
  ThreadPool pool(2, kStackOfFit);
  const EffectGroups groups = fit_centring(points, {{"parents", {3}, 0}, {"effects", {6}, 3}}, 1000, pool);
  ASSERT_EQ(groups.size(), 1);
  EXPECT_THAT(std::tie(groups[0].first, groups[0].location, groups[0].first_scale), ::testing::FieldsAre(3, 0, 1));
  EXPECT_NEAR(groups[0].laws[0].first_power, -2, 0.15);
  // In the new coordinates the scale is a standard normal by itself, whose gradient has a variance of 1, and not 13.
  EXPECT_LT(moments_of(points.gradient(1), 1).variances[0], 1.5);
}

/// How the log sd of an effect goes with each of two scales. Each scale widens four effects and narrows four.
double slope_of(int effect, int scale) { return (effect >> scale) % 2 == 0 ? 0.5 : -0.5; }

/// Exact draws of two standard normal scales, and of eight effects that have those slopes.
Visits draws_with_balanced_scales() {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  Visits points{10};
  for (int point = 0; point < 500; ++point) {
    std::vector<double> position = {normal(random), normal(random)};
    std::vector<double> gradient = {-position[0], -position[1]};
    for (int effect = 0; effect < 8; ++effect) {
      const double sd = std::exp(slope_of(effect, 0) * position[0] + slope_of(effect, 1) * position[1]);
      const double standard = normal(random);
      position.push_back(sd * standard);
      gradient.push_back(-standard / sd);
      for (const int scale : {0, 1}) gradient[scale] += slope_of(effect, scale) * (standard * standard - 1);
    }
    points.add(position, gradient, 500);
  }
  return points;
}

TEST(CentringFit, FindsScalesThatWidenSomeEffectsAndNarrowOthers) {
  Visits points = draws_with_balanced_scales();
  ThreadPool pool(2, kStackOfFit);
  const EffectGroups groups = fit_centring(points, {{"scales", {2}, 0}, {"effects", {8}, 2}}, 1000, pool);
  ASSERT_EQ(groups.size(), 1);
  // In the new coordinates each scale's gradient has a variance of 1, and not 5.
  for (const int scale : {0, 1}) EXPECT_LT(moments_of(points.gradient(scale), 1).variances[0], 1.5) << scale;
}

}  // namespace
}  // namespace lockstep::test
