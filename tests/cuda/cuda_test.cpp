// Every kernel is compiled by NVRTC, and its CUDA entry is run on the host and compared with the CPU back end.
#include "bench/bench.hpp"
#include "bench/device_check.hpp"
#include "bench/workloads.hpp"
#include "compile/nvrtc.hpp"
#include "cuda/host_gpu.hpp"
#include "run/job_text.hpp"
#include "run/run.hpp"
#include "support/support.hpp"

// NVRTC keeps memory until the process ends, and the driver, if there is one, needs the gap that ASan guards.
// NVRTC also allocates so often that recording each call would slow it greatly.
extern "C" const char* __asan_default_options() {  // NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
  return "detect_leaks=0:protect_shadow_gap=0:detect_odr_violation=0:malloc_context_size=0:quarantine_size_mb=16";
}

namespace lockstep::test {
namespace {

struct Case {
  std::string name;
  Job job;
  std::vector<int> teams = {1};
};

Job regression(const std::string& sampler) {
  std::string table;
  for (int row = 0; row < 70; ++row)
    table += fmt::format("{},{},{}\n", row * 7 % 3 == 0 ? 1 : 0, std::sin(row), std::cos(3 * row));
  return {.subject = "logistic",
          .settings = {{"response", "1"}},
          .sampler = sampler,
          .data = "d.csv",
          .files = {{"d.csv", table}}};
}

Job with(Job job, const std::function<void(Job&)>& change) {
  change(job);
  return job;
}

Job example(const std::string& name) {
  return {.subject = SOURCE_DIR "/examples/" + name + ".stan",
          .sampler = "hmc(step=0.02, leapfrogs=2)",
          .data = SOURCE_DIR "/examples/" + name + ".json"};
}

constexpr const char* kRowsProgram = R"(
transformed data { vector[90] t = linspaced_vector(90, -1, 1); }
parameters { real a; real<lower=0> s; simplex[3] w; }
model {
  real level = a;
  for (k in 1:8) level = 0.5 * level + w[1];
  sin(t) ~ normal(level * t, s);
  target += -sqrt(dot_self(t - a)) + student_t_lcdf(a | 3, 0, s);
}
generated quantities { int k = poisson_rng(1 + min(s, 20)); real chosen = w[categorical_rng(w)]; })";

std::vector<Case> all_cases() {
  const std::vector<int> both = {1, kWarp};
  constexpr auto kF32 = Precision::kF32;
  return {
      {"walk",
       {.kind = kSimulate,
        .subject = "walk",
        .observe = {"far=abs(x) > 5"},
        .chains = 200,
        .steps = 150,
        .precision = kF32}},
      {"ehrenfest", {.kind = kSimulate, .subject = "ehrenfest", .chains = 300, .steps = 1200}},
      {"matrix", with(matrix_job("0,0,1\n1/2,0,1/2\n0,1/3,2/3\n"), [](Job& job) { job.steps = 150; })},
      {"weights", {.subject = "w.csv", .steps = 70, .precision = kF32, .files = {{"w.csv", "1\n0\n5\n2\n"}}}},
      {"sde",
       {.kind = kSimulate,
        .subject = "sde",
        .settings = {{"dim", "2"}},
        .drift = "-x * t",
        .diffusion = "[[1, 0], [x[1], 2]]"}},
      {"integral", {.kind = Job::Kind::kIntegrate, .subject = "cos(x)", .proposal = "gamma(3, 2)"}},
      {"ising",
       {.kind = kSimulate, .subject = "ising", .settings = {{"size", "13"}, {"field", "0.1"}}, .precision = kF32},
       both},
      {"large_ising",
       {.kind = kSimulate, .subject = "ising", .settings = {{"size", "21"}, {"dims", "3"}}, .chains = 6},
       {kWarp}},
      {"packed_ising", {.kind = kSimulate, .subject = "ising", .settings = {{"size", "24"}}, .precision = kF32}, both},
      {"large_packed_ising",
       {.kind = kSimulate, .subject = "ising", .settings = {{"size", "24"}, {"dims", "3"}}, .chains = 5},
       {kWarp}},
      {"potts", {.kind = kSimulate, .subject = "potts", .settings = {{"size", "12"}}}, both},
      {"potts_heat_bath",
       {.kind = kSimulate,
        .subject = "potts",
        .settings = {{"size", "12"}, {"q", "5"}, {"update", "heat-bath"}},
        .precision = kF32},
       {kWarp}},
      {"proposals",
       regression("cycle(rwm(step=0.2), mix(rwm(step=0.3, proposal=uniform), 2: rwm(step=0.2, proposal=cauchy, "
                  "jitter=0.5)), independence(step=0.4),"
                  " independence(step=0.3, proposal=cauchy), mala(step=0.2), malta(step=0.2, limit=1), "
                  "ula(step=0.05), slice(width=1, scan=random))"),
       both},
      {"integrators",
       regression("cycle(hmc(step=0.1, leapfrogs=3, integrator=fourth, persistence=0.5), hmc(step=0.1, "
                  "leapfrogs=2, split=gaussian),"
                  " hmc(step=0.1, leapfrogs=2, split=nested), hmc(step=0.1, leapfrogs=2, split=subsets, "
                  "subsets=2), hmc(step=0.1, leapfrogs=2, approximate=true))"),
       both},
      {"trajectories",
       regression("cycle(hmc(step=0.2, leapfrogs=4, window=2, weights=[1,2]), hmc(step=0.2, leapfrogs=4, "
                  "shortcut=stop, limit=0.5),"
                  " hmc(step=0.2, leapfrogs=6, shortcut=reverse, group=2, limit=0.2), hmc(step=0.1, leapfrogs=4, "
                  "temper=1.1, length_jitter=0.5))"),
       both},
      {"tuned_dense",
       {.subject = "gaussian", .settings = {{"dim", "33"}, {"rho", "0.4"}}, .chains = 130, .warmup = 6},
       both},
      {"stragglers",
       {.sampler = "mala",
        .chains = 200,
        .warmup = 50,
        .potential = "-log_sum_exp(-50 * (x - 1.5)^2, -60 - 50 * (x + 1.5)^2)"}},
      {"tuned_diagonal", {.subject = "scales", .observe = {"r=norm2(x)"}, .chains = 66, .warmup = 6}, {kWarp}},
      {"single_precision",
       {.subject = "scales", .sampler = "hmc(step=0.005, leapfrogs=5, jitter=0.2)", .precision = kF32},
       both},
      {"gibbs",
       {.subject = "hierarchical",
        .settings = {{"dim", "35"}},
        .sampler = "cycle(hmc(on=theta, scale_by=tau, step=0.1, leapfrogs=2), gibbs(scan=random))",
        .chains = 9},
       both},
      {"gaussian_gibbs",
       {.subject = "gaussian", .settings = {{"dim", "32"}, {"rho", "0.3"}}, .sampler = "gibbs", .chains = 9},
       {kWarp}},
      {"bounds",
       {.subject = "spring",
        .settings = {{"dim", "40"}, {"lower", "0"}, {"upper", "0.4"}},
        .sampler = "hmc(step=0.05, leapfrogs=3)"},
       {kWarp}},
      {"funnel", {.subject = "funnel", .settings = {{"dim", "40"}}, .sampler = "mala(step=0.1)"}, {kWarp}},
      {"two_modes", {.subject = "two-modes", .sampler = "mala(step=1)"}},
      {"quartic", {.subject = "quartic", .sampler = "rwm(step=1)", .steps = 9}},
      {"double_well", {.subject = "double-well", .sampler = "hmc(step=0.1, split=nested)", .approximation = "x^2"}},
      {"header", {.subject = SOURCE_DIR "/examples/banana.hpp", .sampler = "hmc(step=0.1)"}},
      {"stan_rows",
       with(stan_job(kRowsProgram), [](Job& job) { job.sampler = "hmc(step=0.01, leapfrogs=2)", job.chains = 9; }),
       both},
      {"stan_schools", example("groups")}};
}

class Kernels : public ::testing::TestWithParam<Case> {};
INSTANTIATE_TEST_SUITE_P(Every, Kernels, ::testing::ValuesIn(all_cases()),
                         [](const auto& each) { return each.param.name; });

TEST_P(Kernels, CompileWithNvrtcAndMatchTheCpu) {
  Job job = GetParam().job;
  job.warmup = job.warmup.value_or(1);
  job.steps = job.steps.value_or(3);
  const Kernel kernel = make_plan(job).kernel;
  for (const int team : GetParam().teams) {
    SCOPED_TRACE(fmt::format("{} threads for each chain", team));
    job.chains = GetParam().job.chains.value_or(team == 1 ? 70 : 5);
    ASSERT_GE(kernel.parallelism, team);
    EXPECT_THAT(compile_for_gpu(cuda_source(kernel, team), 80).image, ::testing::StartsWith("\177ELF"));
    const Comparison comparison = compare_back_ends("", job, {make_host_gpu(), 1, team});
    EXPECT_LE(comparison.difference, comparison.tolerance);
  }
}

TEST(Cuda, ARunMovesBetweenBackEndsAtACheckpoint) {
  const TemporaryFolder temporary;
  const Job job{.kind = kSimulate, .subject = "ehrenfest", .chains = 100, .steps = 50};
  const Hardware gpu{make_host_gpu(), 1};
  {
    lockstep::Run first(job, kOnCpu, gpu);
    first.start();
    const Folder folder(temporary / "run");
    first.finish(&folder);
  }
  EXPECT_EQ(figures(to_json(resume(temporary / "run", 120, kOnCpu))), figures(to_json(sized(job, 100, 0, 120))));
}

TEST(Cuda, WarmUpRecoversStragglersWithoutFetchingAnyChain) {
  const Job job{.sampler = "mala",
                .chains = 12'288,
                .warmup = 50,
                .steps = 1,
                .potential = "-log_sum_exp(-50 * (x - 1.5)^2, -60 - 50 * (x + 1.5)^2)"};
  std::size_t largest = 0;
  std::size_t largest_in_warmup = 0;
  Execution execution;
  execution.progress = [&](const Progress& progress) {
    if (progress.done == job.warmup) largest_in_warmup = largest;
  };
  const Hardware gpu{make_host_gpu([&](std::size_t bytes) { largest = std::max(largest, bytes); }), 1};
  lockstep::Run run(job, execution, gpu);
  run.start();
  largest = 0;
  const Summary summary = run.finish();
  EXPECT_GT(summary.recovered, 4096);
  EXPECT_TRUE(end_matches(summary["x"], 1.5, 0.001));
  EXPECT_GT(largest_in_warmup, 0);
  EXPECT_LT(largest_in_warmup, 12'288);  // Less than a byte for each chain.
}

TEST(Cuda, ARunThatDoesNotFitIsRefused) {
  const Job job{.kind = kSimulate,
                .subject = "ising",
                .settings = {{"size", "1024"}},
                .chains = 4096,
                .precision = Precision::kF32};
  EXPECT_THAT(refusal([&] { run_on({make_host_gpu(), 1}, job); }), HasSubstr("GB on the GPU"));
}

class Benchmarks : public ::testing::TestWithParam<Workload> {};
INSTANTIATE_TEST_SUITE_P(Every, Benchmarks, ::testing::ValuesIn(workloads()),
                         [](const auto& each) { return join(split(each.param.name, '-'), "_"); });

TEST_P(Benchmarks, DoNotSpillAndFillAGpu) {
  Job job = GetParam().job;
  job.precision = Precision::kF32;
  for (const KernelUse& use : kernel_uses("", job)) {
    EXPECT_EQ(use.cubin.spilled_bytes, 0) << "sm_" << use.architecture;
    EXPECT_GT(use.cubin.registers, 0);
    EXPECT_GT(use.cubin.occupancy, 0);
    EXPECT_GE(use.threads, job.subject == "quartic" || job.subject == "ehrenfest" ? 4096 : 100'000);
  }
}

TEST(Cuda, TheCheckOfDevicesPassesOnARealGpu) {
  const GpuSearch search = find_gpus();
  if (search.count == 0) GTEST_SKIP() << "no GPU: " << search.why_none;
  for (const Comparison& each : check_gpu({open_gpu(0), 2})) EXPECT_LE(each.difference, each.tolerance) << each.name;
}

}  // namespace
}  // namespace lockstep::test
