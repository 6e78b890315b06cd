// Built-in targets under fixed samplers, against published and computed values; and models in C++.
#include "exact/laws.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

class Targets : public BothPrecisions {};
IN_BOTH_PRECISIONS(Targets);

TEST_P(Targets, RandomWalkOnTheQuartic) {
  for (const auto& [step, acceptance, rho, tau] : {std::array{0.5, 0.7812, 0.7901, 4.326},
                                                   {1, 0.5878, 0.6239, 2.182},
                                                   {2, 0.3577, 0.6615, 2.460},
                                                   {4, 0.1906, 0.7967, 4.469}}) {
    const Summary summary =
        precise({.subject = "quartic", .sampler = fmt::format("rwm(step={})", step), .observe = {"squared=x^2"}}, 1024,
                200, 5000);
    EXPECT_TRUE(mean_matches(summary["squared"], 0.337989, 6e-4));
    EXPECT_TRUE(matches(summary.acceptance, 3e-4, acceptance, 3e-4));
    EXPECT_TRUE(matches(summary["x"].autocorrelation.y[1], 1e-3, rho, 1e-3));
    EXPECT_TRUE(matches(summary["x"].tau_int, summary["x"].tau_int_se, tau, 0.02 * tau));
  }
}

// The reference rates are from an independent simulation, good to about 0.002.
TEST_P(Targets, NealsAcceptanceRates) {
  const auto rate = [](const char* target, const char* sampler, Count steps) {
    Job job{.subject = target, .sampler = sampler};
    if (job.subject == "gaussian") job.settings["rho"] = "0.98";
    return precise(job, 512, steps, steps).acceptance;
  };
  EXPECT_NEAR(rate("gaussian", "hmc(step=0.18, leapfrogs=20)", 500), 0.896, 0.005);
  EXPECT_NEAR(rate("gaussian", "rwm(step=0.18)", 2000), 0.633, 0.005);
  EXPECT_NEAR(rate("gaussian", "rwm(step=2)", 2000), 0.064, 0.003);
  EXPECT_NEAR(rate("scales", "hmc(step=0.013, leapfrogs=150, jitter=0.2)", 200), 0.875, 0.006);
  EXPECT_NEAR(rate("scales", "rwm(step=0.022, jitter=0.2)", 1000), 0.253, 0.005);
}

TEST_P(Targets, MomentsOfTheDoubleWellAndTheSpring) {
  EXPECT_TRUE(mean_matches(precise({.subject = "double-well", .sampler = "mala(step=0.5)", .observe = {"squared=x^2"}},
                                   1024, 500, 2000)["squared"],
                           0.832745, 0.001));
  for (const auto& [dim, radius] : {std::pair{"3", 1.019802}, {"100", 1.614794}}) {
    const Job job{.subject = "spring",
                  .settings = {{"dim", dim}},
                  .sampler = "hmc(step=0.04, leapfrogs=7, jitter=0.3)",
                  .observe = {"r=norm2(x)"}};
    EXPECT_TRUE(mean_matches(precise(job, 512, 100, 300)["r"], radius, 4e-4));
  }
}

TEST_P(Targets, LogisticMatchesQuadrature) {
  std::string table = "dose,lived\n";
  for (int row = 0; row < 45; ++row) table += fmt::format("{},{}\n", row / 10.0 - 2, row * 7 % 45 < row ? 1 : 0);
  const auto log_density = [](double slope) {
    double total = -slope * slope / 8;
    for (int row = 0; row < 45; ++row)
      total -= std::log1p(std::exp((row * 7 % 45 < row ? -1 : 1) * slope * (row / 10.0 - 2)));
    return total;
  };
  const Job job{.subject = "logistic",
                .settings = {{"response", "lived"}, {"intercept", "false"}, {"prior", "2"}},
                .data = "d.csv",
                .files = {{"d.csv", table}}};
  EXPECT_TRUE(mean_matches(precise(job, 512, 200, 300)["x"],
                           exact::expectation([](double x) { return x; }, log_density, -5, 8), 0.002));
}

TEST(Target, FunnelMatchesItsPotential) {
  const Job built_in{.subject = "funnel", .settings = {{"dim", "3"}}, .sampler = "hmc(step=0.2, leapfrogs=3)"};
  Job formula = built_in;
  formula.subject = "";
  formula.potential = "x[1]^2 / 18 + x[1] + dot_self(x[2:]) * exp(-x[1]) / 2";
  EXPECT_THAT(sized(built_in, 64, 0, 3)["x[1]"].last_values,
              ::testing::Pointwise(::testing::DoubleNear(1e-9), sized(formula, 64, 0, 3)["x[1]"].last_values));
}

Job header(const std::string& members) {
  return {.subject = "m.hpp", .files = {{"m.hpp", "struct Model {\n" + members + "\n};\n"}}};
}

constexpr const char* kDensity =
    "static constexpr int dim = 1;\ntemplate <class R> R log_density(const R* x) const { return -0.5 * (x[0] - 3) * "
    "(x[0] - 3); }\n";

TEST(Headers, TheExampleHasItsKnownMoments) {
  const Summary summary = run({.subject = SOURCE_DIR "/examples/banana.hpp"}, kOnCpu);
  EXPECT_TRUE(mean_matches(summary["across"], 0, 0.005));
  EXPECT_TRUE(mean_matches(summary["up"], 0.5, 0.005));
}

TEST(Headers, AWrongGradientOrCodeIsRefused) {
  EXPECT_THAT(
      refusal(header(kDensity +
                     std::string("template <class R> void gradient(const R* x, R* g) const { g[0] = 3.01 - x[0]; }"))),
      HasSubstr("finite differences give"));
  EXPECT_THAT(refusal(header("static constexpr int dim = 1;\nnot C++")),
              ::testing::AllOf(HasSubstr("m.hpp does not compile"), HasSubstr("m.hpp:3:")));
}

TEST(Headers, WithoutAGradientTheRandomWalkIsTuned) {
  Job job = header(kDensity);
  const Summary summary = run(job, kOnCpu);
  EXPECT_TRUE(mean_matches(summary["x"], 3, 0.003));
  EXPECT_THAT(summary.run.sampler, ::testing::StartsWith("rwm"));
  job.sampler = "hmc";
  EXPECT_THAT(refusal(job), HasSubstr("needs a gradient"));
}

TEST(Headers, ReadDataAndNoticeChangesInTheirIncludes) {
  Job job = header(
      "static constexpr int dim = 1;\nlockstep::DataTable data;\n#include \"shift.hpp\"\n"
      "template <class R> R log_density(const R* x) { return -lockstep::square(x[0] - data(1, 0) - shift); }");
  job.sampler = "rwm(step=1)";
  job.files[job.data = "d.csv"] = "a,b\n1,2\n4,8\n";
  for (const int shift : {0, 5}) {
    job.files["shift.hpp"] = fmt::format("int shift = {};", shift);
    EXPECT_TRUE(mean_matches(run(job, kOnCpu)["x"], 4 + shift, 0.003));
  }
}

TEST(Logistic, FollowsItsStanProgramWhenRowsAndColumnsFillNoBlock) {
  constexpr int kRows = 37;
  constexpr int kColumns = 13;
  std::string table;
  nlohmann::json data = {{"N", kRows}, {"D", kColumns}};
  for (int row = 0; row < kRows; ++row) {
    data["y"][row] = row * row % 3;
    table += std::to_string(row * row % 3);
    for (int j = 0; j < kColumns; ++j) {
      data["X"][row][j] = std::cos(j * (row + 0.5));
      table += fmt::format(",{}", std::cos(j * (row + 0.5)));
    }
    table += '\n';
  }
  const auto path_of = [](Job job) {
    job.sampler = "hmc(step=0.3, leapfrogs=3)";
    job.init = "0";
    return sized(job, 64, 0, 10);
  };
  const Summary built_in =
      path_of({.subject = "logistic", .settings = {{"response", "1"}}, .data = "d.csv", .files = {{"d.csv", table}}});
  const Summary program = path_of(stan_job(R"(
    data { int N; int D; matrix[N, D] X; array[N] int y; }
    parameters { vector[D] x; }
    model { x ~ std_normal(); y ~ bernoulli_logit(X * x); })",
                                           data.dump()));
  EXPECT_THAT(built_in.acceptance, ::testing::AllOf(::testing::Gt(0.2), ::testing::Lt(0.95)));
  for (int j = 0; j < kColumns; ++j) EXPECT_NEAR(built_in.observables[j].mean, program.observables[j].mean, 1e-10);
}

}  // namespace
}  // namespace lockstep::test
