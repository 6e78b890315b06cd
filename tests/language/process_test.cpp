// Processes that users write: their state, steps and jumps, and what is refused or ends a run.
#include "language/process.hpp"

#include <numbers>

#include "support/support.hpp"

namespace lockstep::test {
namespace {

class UsersProcesses : public BothPrecisions {};
IN_BOTH_PRECISIONS(UsersProcesses);

std::string failure_of(const Job& job, Count steps = 50) {
  try {
    sized(job, 70, 0, steps);
  } catch (const Error& error) {
    return error.what();
  }
  return "(no failure)";
}

TEST_P(UsersProcesses, PolyasUrnEndsUniformAndItsTrajectoriesStayApart) {
  const Summary summary = precise(process_job(R"(
    state { int red = 1; }
    step { red += bernoulli_rng(red / (t + 2)); }
    generated quantities { real share = red / (t + 2); int few = red <= 50; })"),
                                  8192, 99, 100);
  EXPECT_TRUE(end_matches(summary["red"], 100.5, 0.7));
  EXPECT_TRUE(end_matches(summary["few"], 0.25, 0.005));
  EXPECT_EQ(summary["share"].verdict, Verdict::kApart);
}

// Most jumps are taken in the state that is left quickly, so an average over jumps would give 1/2.
TEST_P(UsersProcesses, JumpsAreAveragedOverTime) {
  const Summary summary = precise(process_job(R"(
    state { int on = 0; int n = 0; }
    jumps { rate (1 - on) on = 1; rate (9 * on) on = 0; rate (4) n += 1; rate (n) n -= 1; }
    generated quantities { real squared = (n - 4)^2; })"),
                                  1024, 20, 400);
  EXPECT_TRUE(mean_matches(summary["on"], 0.1, 6e-4));
  EXPECT_TRUE(mean_matches(summary["n"], 4, 0.006));
  EXPECT_TRUE(mean_matches(summary["squared"], 4, 0.02));
  const double jumps_of_step = static_cast<double>(summary.jumps) / (1024 * 400);
  EXPECT_TRUE(matches(jumps_of_step, 0.01, 1.8 + 8, 0.01));
}

TEST(UsersJumps, MayStandInLoopsAndBranchesAndDrawAndKnowTheirTime) {
  // Particles hop along a row, so that where one is at time 2 is a Poisson number. Bursts come at rate 1.
  const Summary summary = sized(process_job(R"(
    state { array[12] int n = append_array({5}, rep_array(0, 11)); int made = 0; real last = 0; int alive = 6; }
    jumps {
      for (i in 1:11) if (n[i] > 0) rate (n[i]) { n[i] -= 1; n[i + 1] += 1; }
      rate (1) { made += poisson_rng(3); last = t; }
      for (each in 1:alive) rate (0.5) alive -= 1;
    })"),
                                16'384, 0, 2);
  EXPECT_TRUE(end_matches(summary["n[3]"], 5 * 2 * std::exp(-2), 0.01));
  EXPECT_TRUE(end_matches(summary["made"], 6, 0.05));
  EXPECT_TRUE(end_matches(summary["last"], 1 + std::exp(-2), 0.006));
  EXPECT_TRUE(end_matches(summary["alive"], 6 / std::numbers::e, 0.01));
}

// With a step block, the chains wait for each other at the end of every step. 300 steps cross the end of a stretch.
TEST_P(UsersProcesses, ChainsThatRunAheadOfEachOtherTakeTheSamePaths) {
  const std::string state = "state { int on = 0; int n = 0; }";
  const std::string jumps = "jumps { rate (1 - on) on = 1; rate (on) on = 0; rate (20 * on) n += 1; rate (n) n -= 1; }";
  const Summary ahead = precise(process_job(state + jumps), 70, 5, 300);
  const Summary together = precise(process_job(state + "step { n += 0; }" + jumps), 70, 5, 300);
  EXPECT_EQ(ahead.jumps, together.jumps);
  EXPECT_EQ(ahead["n"].mean, together["n"].mean);
  EXPECT_EQ(ahead["n"].sd, together["n"].sd);
}

TEST(UsersJumps, ARateThatReadsTheTimeIsHeldForItsStep) {
  Job job = process_job("state { int n = 0; } jumps { rate (t) n += 1; }");
  job.settings["dt"] = "0.5";
  const Summary summary = sized(job, 16'384, 1, 3);
  EXPECT_TRUE(end_matches(summary["n"], 0.5 * (0 + 0.5 + 1 + 1.5), 0.01));
  EXPECT_THAT(summary.notes, ::testing::Contains(HasSubstr("a rate reads t")));
}

TEST(UsersSteps, NoTwoPartsOrStepsShareARandomNumber) {
  const Summary summary = sized(process_job(R"(
    state { real start = uniform_rng(-1, 1); real before = start; real drawn = start; real jumped = 0; }
    step { before = drawn; drawn = uniform_rng(-1, 1); }
    jumps { rate (3) jumped = uniform_rng(-1, 1); }
    generated quantities {
      real reported = uniform_rng(-1, 1);
      vector[5] products = [start * drawn, before * drawn, drawn * jumped, drawn * reported, before * reported]';
    })"),
                                8192, 0, 4);
  for (int k = 1; k <= 5; ++k) EXPECT_TRUE(mean_matches(summary[fmt::format("products[{}]", k)], 0, 0.004));
}

TEST(UsersSteps, AnIndexThatVariesReachesItsOwnElement) {
  const Job job = process_job(R"(
    data { array[3] int worth; }
    state { array[2, 3] int counts = rep_array(0, 2, 3); int total = 0; }
    step {
      int k = categorical_rng([0.5, 0.3, 0.2]');
      if (k > 1) counts[1 + (total % 2), k] += 1;
      total += worth[k];
    }
    generated quantities { int third = sum(counts[:, 3]); int gap = total - (10 + 9 * sum(counts[:, 2]) + 99 * third); })",
                              R"({"worth": [1, 10, 100]})");
  const Summary summary = sized(job, 4096, 9, 1);
  EXPECT_TRUE(end_matches(summary["third"], 2, 0.025));
  EXPECT_EQ(summary["gap"].mean, 0);
  EXPECT_EQ(summary["gap"].sd, 0);
  EXPECT_EQ(summary["counts[2,1]"].mean, 0);
}

TEST(UsersSteps, AnIndexThatVariesTakesNoLoop) {
  const auto operations = [](int size) {
    const std::string text = fmt::format(
        "state {{ vector[{0}] v = zeros_vector({0}); }} step {{ v[discrete_range_rng(1, {0})] += 1; }}", size);
    return language::compile_process(text, "p", {}, "Code").step_operations;
  };
  EXPECT_EQ(operations(5000), operations(50));
}

TEST(UsersState, AGivenStartIsFollowedByTheVariablesAfterIt) {
  Job job = process_job("state { int I = 1; int S = 10 - I; } step { S += 0; }");
  job.files[job.init = "start.csv"] = "I\n2\n4\n";
  EXPECT_EQ(sized(job, 70, 0, 1)["S"].mean, 7);
  job.files[job.init = "start.json"] = R"({"I": 5})";
  EXPECT_EQ(sized(job, 70, 0, 1)["S"].mean, 5);
  job.init = "0.5";
  EXPECT_THAT(refusal(job), HasSubstr("does not fit the int"));
}

TEST(UsersState, FormulasSeeTheTimeTheDataAndWhatIsNotShown) {
  Job job =
      process_job("data { int N; } state { real x = 0; int y = 1; } step { x += dt; }", R"({"N": 4, "dt": 0.25})");
  job.only = "y";
  job.observe = {"lag=N * (t - x)", "now=t"};
  const Summary summary = sized(job, 3, 2, 4);
  EXPECT_EQ(summary.observables.size(), 3);
  EXPECT_EQ(summary["lag"].mean, 0);
  EXPECT_EQ(summary["now"].ensemble.mean, 1.5);
}

TEST_P(UsersProcesses, AnIntIsExactUpToItsLimitAndThenEndsTheRun) {
  Job job = process_job("state { int n = 1; }\nstep {\n  n = 2 * n + 1;\n}");
  job.precision = GetParam();
  const int bits = GetParam() == Precision::kF32 ? 24 : 31;
  EXPECT_EQ(sized(job, 70, bits - 2, 1)["n"].mean, std::ldexp(1, bits) - 1);
  EXPECT_THAT(failure_of(job, bits), HasSubstr("p.process:3:3: the int n overflows"));
}

TEST(UsersMistakes, EndTheRunWithTheirLine) {
  EXPECT_THAT(failure_of(process_job("state { int n = 3; }\njumps { rate (1) n += 1;\nrate (5 - n) n += 0; }")),
              HasSubstr("p.process:3:1: this rate is negative or NaN"));
  EXPECT_THAT(failure_of(process_job("state { real x = 0; }\njumps { rate (1) x -= 1;\nrate (sqrt(x)) x += 1; }")),
              HasSubstr("p.process:3:1: this rate is negative or NaN"));
  EXPECT_THAT(failure_of(process_job("state { real n = 1; }\njumps { rate (n^2) n += 1; }")),
              HasSubstr("p.process:2:9: a chain took 10000000 jumps"));
  EXPECT_THAT(failure_of(process_job("state { int n = 0; }\njumps { rate (1e308) n = 1;\nrate (1e308) n = 0; }")),
              HasSubstr("p.process:3:1: this rate is infinite"));
  EXPECT_THAT(failure_of(process_job("state { real<lower=t> x = 3; }\njumps { rate (1) x += 0.1; }")),
              HasSubstr("x must not be below its lower bound"));
  EXPECT_THAT(failure_of(process_job("state { int k = 1; vector[4] v = ones_vector(4); }\nstep { k += 1; v[k] = 2; }")),
              HasSubstr("p.process:2:17: an index is out of range for v"));
  EXPECT_THAT(failure_of(process_job("state { int<lower=0> n = 2; } jumps { rate (1) n -= 1; }")),
              HasSubstr("n must not be below its lower bound"));

  EXPECT_THAT(failure_of(process_job("state { int n = 0; } jumps { rate (1) reject(\"n is in {}\"); }")),
              HasSubstr("the program rejects: n is in {}"));

  Job rounded = process_job("state { int n = 4097; int m = 0; }\nstep { m = n * n - 4096 * n; }");
  rounded.precision = Precision::kF32;
  EXPECT_THAT(failure_of(rounded), HasSubstr("p.process:2:8: the int m overflows"));
}

TEST(UsersMistakes, AreRefusedWhereTheTextShowsThem) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"step { }", "declares no state"},
      {"state { real x; } step { x = 1; }", "x has no value"},
      {"state { int n = 0; } jumps { n += 1; }", "the state changes only after a rate"},
      {"state { int n = 0; } jumps { rate (uniform_rng(0, 1)) n += 1; }", "cannot be part of a rate"},
      {"state { int n = 0; } jumps { rate (1) rate (2) n += 1; }", "a jump cannot hold another"},
      {"state { int n = 0; } jumps { real a = 1; rate (a) a = 2; }", "cannot be assigned here"},
      {"state { int n = 0; } jumps { for (i in 1:2) rate (1) break; }", "belong inside a loop"},
      {"state { int n = 0; } jumps { rate ([1, 2]) n += 1; }", "a rate must be a number"},
      {"state { int n = 0; } generated quantities { n = 1; }", "cannot be assigned here"},
      {"state { real t = 0; }", "t is the time"},
      {"transformed data { real t = 0; } state { int n = 0; }", "t is the time"},
      {"parameters { real x; }", "state, step, jumps"}};
  for (const auto& [program, message] : cases)
    EXPECT_THAT(refusal(process_job(program)), HasSubstr(message)) << program;
  EXPECT_THAT(refusal(stan_job("state { real x = 0; }")), HasSubstr("belongs in a process"));
  EXPECT_THAT(refusal(Job{.subject = "p.process"}), HasSubstr("Use lockstep simulate"));
  // Outside the jumps, `rate` is a name like any other.
  EXPECT_TRUE(
      language::compile_process("state { real rate = 1; } jumps { rate (rate) rate = 2; }", "p", {}, "C").has_jumps);
}

}  // namespace
}  // namespace lockstep::test
