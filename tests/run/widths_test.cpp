// No result depends on how many chains a CPU steps together, or on the width of their integers.
#include "base/bytes.hpp"
#include "bench/device_check.hpp"
#include "compile/host_compiler.hpp"
#include "run/run.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

std::vector<DeviceCase> cases_that_overlap() {
  const std::set<std::string> chosen = {"walk",      "ehrenfest", "matrix",           "weights",    "sde",
                                        "integral",  "quartic",   "two_modes",        "stragglers", "stan_rows",
                                        "annealing", "blocks",    "single_precision", "jumps",      "rates",
                                        "crossings"};
  std::vector<DeviceCase> cases = device_cases();
  std::erase_if(cases, [&](const DeviceCase& each) { return !chosen.contains(each.name); });
  return cases;
}

class InFlight : public ::testing::TestWithParam<DeviceCase> {};
INSTANTIATE_TEST_SUITE_P(Each, InFlight, ::testing::ValuesIn(cases_that_overlap()),
                         [](const auto& each) { return each.param.name; });

TEST_P(InFlight, ChangesNoResult) {
  Job job = GetParam().job_for(1);
  job.chains = job.anneal ? 192 : 150;
  job.steps = 1900;  // The sample for quantiles is then full.
  if (job.subject == "scales" || job.subject == "m.stan" || job.subject == "p.process") job.steps = 40;
  const auto figures_with = [&](int in_flight) {
    return figures(to_json(run_on({.gpu = nullptr, .threads = 2, .in_flight = in_flight}, job)));
  };
  const nlohmann::json expected = figures_with(1);
  for (const int in_flight : {2, kMostInFlight}) EXPECT_EQ(figures_with(in_flight), expected) << in_flight;
}

TEST(RegistersInFlight, AreForLongRunsOfSmallModels) {
  const auto chosen = [](Job job, u64 chains, u64 steps, u64 threads = 1) {
    return choose_in_flight(make_plan(job).kernel, chains, steps, threads);
  };
  const Job quartic{.subject = "quartic"};
  EXPECT_EQ(chosen(quartic, 1024, 10'000), kMostInFlight);
  EXPECT_EQ(chosen(stan_job("parameters { real x; } model { target += -x^4; }"), 1024, 10'000), kMostInFlight);
  EXPECT_EQ(chosen(quartic, 1024, 500), 1);
  EXPECT_EQ(chosen(quartic, 1024, 10'000, 64), 1);
  EXPECT_EQ(chosen({.subject = "scales"}, 1024, 10'000), 1);
  EXPECT_EQ(chosen({.kind = kSimulate, .subject = "potts"}, 1024, 10'000), 1);
}

TEST(InstructionSets, AllCompileWhicheverThisCpuHas) {
#ifndef __x86_64__
  GTEST_SKIP() << "they are x86's";
#endif
  for (auto [job, in_flight] : {std::pair{Job{.kind = kSimulate, .subject = "ising"}, 1},
                                {Job{.kind = kSimulate, .subject = "potts"}, 1},
                                {Job{.subject = "quartic", .sampler = "rwm"}, kMostInFlight}}) {
    const std::string source = cpu_source(make_plan(job).kernel, in_flight);
    for (const char* flag : {"-march=haswell", "-march=skylake-avx512"})
      EXPECT_NO_THROW(compile_for_host(source, "", {flag})) << job.subject << " " << flag;
  }
}

TEST(InstructionSets, GiveIntegerProcessesTheSameFigures) {
  if (cpu_info("flags").find("avx2") == std::string::npos) GTEST_SKIP() << "this CPU has no AVX2";
  const TemporaryFolder folder;
  for (const char* job : {"ising --set size=9 --set field=0.1 --steps 50", "potts --set update=heat-bath --steps 9",
                          "ehrenfest --steps 9000"}) {
    const auto figures_for = [&](const char* march) {
      return figures(
          shell(folder,
                fmt::format("LOCKSTEP_MARCH={} lockstep simulate {} --warmup 1 --threads 2 --backend cpu --json", march,
                            job))
              .out);
    };
    EXPECT_EQ(figures_for("haswell"), figures_for("native")) << job;
    EXPECT_EQ(figures_for("x86-64"), figures_for("native")) << job;
  }
}

TEST(IntegerLanes, LoseNoDigitsInF64) {
  // Neither x nor its square fits in a float.
  const Job job{.kind = kSimulate, .subject = "walk", .settings = {{"p", "1"}}, .init = "999999901"};
  EXPECT_EQ(sized(job, 20, 0, 99)["x"].mean, 999'999'951);
  Job observed = job;
  observed.observe = {"third=(x - 1) / 3", "huge=x^10"};
  const Summary summary = sized(observed, 20, 0, 99);
  EXPECT_DOUBLE_EQ(summary["third"].last_values[19], 333'333'333);
  EXPECT_NEAR(summary["huge"].last_values[19] / 1e90, 1, 1e-14);
}

TEST(IntegerLanes, GiveWayWhereAWalkCouldOverflowThem) {
  Job job{.kind = kSimulate, .subject = "walk", .settings = {{"p", "1"}}, .steps = 3'000'000'000};
  const Kernel kernel = make_plan(job).kernel;
  Ensemble ensemble(kernel, {1}, 1, {});
  ensemble.write(ensemble.state(kernel.state["x"]), bytes_in(std::vector<long long>{INT_MAX}));
  ensemble.launch({Mode::kAdvance, 0, 10});
  EXPECT_EQ(observe(ensemble, 10, 1)[0], INT_MAX + 10.0);
}

// With a formula among its observables, a process sums its channels as reals, one by one.
TEST(WholeChannels, HaveTheSumsOfRealOnesEvenWhereThoseRound) {
  for (const auto& [precision, start] : {std::pair{Precision::kF64, "0"}, {Precision::kF32, "16700000"}}) {
    Job job{.kind = kSimulate, .subject = "walk", .settings = {{"p", "0.9"}}, .init = start, .precision = precision};
    const Observable whole = sized(job, 5, 0, 600'001)["x"];
    job.observe = {"y=x"};
    const Observable real = sized(job, 5, 0, 600'001)["x"];
    EXPECT_EQ(whole.time_averages, real.time_averages);
    EXPECT_EQ(whole.sd, real.sd);
  }
}

}  // namespace
}  // namespace lockstep::test
