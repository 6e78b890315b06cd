// The sampler that is built with lockstep gives the same bits as one that is compiled with its model.
#include "compile/built_ahead.hpp"

#include "run/run.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

struct SampledProgram {
  const char* name;
  const char* text;
};

const SampledProgram kSampledPrograms[] = {
    {"one_dimension", "parameters { real<lower=0> x; } model { x ~ gamma(3, 2); }"},
    {"failing_quantities", R"(parameters { vector[5] x; } model { x ~ normal(x[1] / 2, 1); }
                              generated quantities { real y = normal_rng(x[1], x[2] + 2); })"},
    {"recentred_low_rank",
     R"(parameters { real v; vector[70] x; } model { v ~ std_normal(); x ~ normal(0, exp(v)); sum(x) * exp(-v) ~ normal(0, 0.3); })"},
    {"many_rows",
     R"(transformed data { matrix[100, 70] m; for (i in 1:100) m[i] = sin(linspaced_row_vector(70, 0, i)); }
                     parameters { real a; real<lower=0> s; }
                     model { a ~ std_normal(); cumulative_sum(m * rep_vector(a, 70)) ~ normal(m[:, 2], s); s ~ gamma(200, 50); })"},
    {"solver", R"(functions { vector decay(real t, vector y, real rate) { return -rate * y; } }
                  parameters { real<lower=0> rate; }
                  model { rate ~ lognormal(0, 1); 0.5 ~ normal(ode_rk45(decay, [1.0]', 0, {1.0}, rate)[1, 1], 0.1); })"},
};

class BuiltAhead : public ::testing::TestWithParam<SampledProgram> {};
INSTANTIATE_TEST_SUITE_P(For, BuiltAhead, ::testing::ValuesIn(kSampledPrograms),
                         [](const auto& each) { return each.param.name; });

TEST_P(BuiltAhead, FitsOnTheStackOfAMainThread) {
  constexpr std::size_t kUsualStack = 8 << 20;
  constexpr std::size_t kOfCallers = 1 << 20;
  Job job = stan_job(GetParam().text);
  const Plan plan = make_plan(job);
  ASSERT_TRUE(plan.kernel.cpu.halves);
  EXPECT_LT(plan.kernel.stack_bytes(), kUsualStack - kOfCallers);
}

TEST_P(BuiltAhead, GivesTheFiguresAndDrawsOfTheWholeKernel) {
#ifndef __x86_64__
  GTEST_SKIP() << "Samplers are built ahead only for x86-64.";
#endif
  const TemporaryFolder folder;
  Job job = stan_job(GetParam().text);
  job.chains = 70;
  job.warmup = 100;
  job.steps = 50;
  job.draws = folder / "draws.csv";
  const std::optional<Halves> halves = make_plan(job, true).kernel.cpu.halves;
  ASSERT_TRUE(halves && link_to_sampler_built_ahead(*halves, job.precision));

  // Only a kernel with one register of chains in flight is built ahead.
  const auto results_with = [&](int in_flight) {
    const Summary summary = run_on({.gpu = nullptr, .threads = 2, .in_flight = in_flight}, job);
    return std::pair{figures(to_json(summary)), checksum(read_file(job.draws))};
  };
  EXPECT_EQ(results_with(1), results_with(2));
}

TEST(BuiltAheadModel, ServesAnotherNumberOfRows) {
#ifndef __x86_64__
  GTEST_SKIP() << "Samplers are built ahead only for x86-64.";
#endif
  const TemporaryFolder folder;
  write_file(folder / "model.stan", R"(
    data { int N; }
    transformed data { vector[N] y = linspaced_vector(N, 1, N); }
    parameters { real mu; real<lower=0> sigma; }
    model { vector[N] sums = cumulative_sum(rep_vector(mu, N)); y ~ normal(sums ./ y, sigma); })");
  for (const int rows : {300, 1001}) {
    write_file(folder / "data.json", fmt::format(R"({{"N": {}}})", rows));
    const Output output =
        shell(folder, "LOCKSTEP_CACHE=$PWD/cache lockstep sample model.stan --data data.json --backend cpu --json");
    const nlohmann::json mu = nlohmann::json::parse(output.out)["observables"]["mu"];
    EXPECT_TRUE(matches(mu["mean"], mu["mcse"], (rows + 1) / 2.0, 0.3));
    EXPECT_EQ(shell(folder, "find cache -type f -size +4k | wc -l").out, "1\n") << rows;
  }
}

}  // namespace
}  // namespace lockstep::test
