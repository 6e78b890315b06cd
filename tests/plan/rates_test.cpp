// Matrices of rates, and absorption.
#include "api/exact_analysis.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

nlohmann::json analysed(const Job& job) { return nlohmann::json::parse(analyse_exactly(job, true, {}).output); }

/// It leaves a at rate 3, and b at rate 1.
constexpr const char* kTwoStates = "from,a,b\na,-3,3\nb,1,-1\n";

TEST(Rates, HaveTheirExactFiguresInUnitsOfTime) {
  Job job = matrix_job(kTwoStates);
  job.settings["dt"] = "0.1";
  job.steps = 3;
  const nlohmann::json found = analysed(job);
  EXPECT_NEAR(found["stationary"]["a"], 0.25, 1e-14);
  EXPECT_NEAR(found["spectral_gap"], 4, 1e-13);
  EXPECT_NEAR(found["tau_int"]["a"], 0.25, 1e-13);
  EXPECT_NEAR(found["return_times"]["a"], 1.0 / 3 + 1, 1e-13);
  EXPECT_NEAR(found["after"]["law"]["a"], 0.25 + 0.75 * std::exp(-1.2), 1e-14);
  job.settings["dt"] = "0.001";
  EXPECT_NEAR(analysed(job)["after"]["law"]["a"], 0.25 + 0.75 * std::exp(-0.012), 1e-14);
}

TEST(Rates, AreSimulatedAStepAtOnceOrJumpByJump) {
  Job job = matrix_job("from,a,b\na,0,3\nb,1,0\n");
  job.rates = true;
  job.settings["dt"] = "0.25";
  const double expected = 0.25 + 0.75 * std::exp(-2);
  EXPECT_TRUE(end_matches(sized(job, 16'384, 0, 2)["state[a]"], expected, 0.004));
  job.until = "t > 100";
  EXPECT_TRUE(end_matches(sized(job, 16'384, 0, 2)["state[a]"], expected, 0.004));
  job.until = "x == b";
  EXPECT_TRUE(mean_matches(sized(job, 16'384, 0, 40).passage.value_or(Passage{}).time, 1.0 / 3, 0.003));
}

TEST(Rates, ThatAreNoneAreRefusedWithTheirLine) {
  EXPECT_THAT(refusal(matrix_job("-3,2\n1,-1\n")), HasSubstr("line 1: the row sums to -1"));
  EXPECT_THAT(refusal(matrix_job("-3,1\n3,-1\n")), HasSubstr("--transpose"));
  EXPECT_THAT(refusal(matrix_job("-1,1\n-1,0\n")), HasSubstr("line 2: -1 is negative"));
  EXPECT_THAT(refusal(matrix_job("0,3\n1,0\n")), HasSubstr("pass --rates"));
  Job chances = matrix_job("0.5,0.5\n1,0\n");
  chances.rates = true;
  EXPECT_THAT(refusal(chances), HasSubstr("the diagonal has 0.5"));
}

/// A walk on 0 to `top` that goes up with chance `up`, and stays at the top. At 0 it stays too, or else is turned back.
std::string walk_matrix(int top, double up, bool stays_at_zero) {
  std::string text;
  for (int from = 0; from <= top; ++from) {
    std::vector<double> row(top + 1);
    if (from == top || (from == 0 && stays_at_zero)) {
      row[from] = 1;
    } else {
      row[from + 1] = up;
      row[std::max(from - 1, 0)] = 1 - up;
    }
    for (int to = 0; to <= top; ++to) text += fmt::format("{}{}", row[to], to == top ? '\n' : ',');
  }
  return text;
}

TEST(Absorption, GivesTheGamblersTimeAndChances) {
  Job job = matrix_job(walk_matrix(10, 0.5, true));
  job.init = "4";  // States without names count from 1.
  const nlohmann::json found = analysed(job)["absorption"];
  EXPECT_NEAR(found["mean_time"], 21, 1e-12);
  EXPECT_NEAR(found["probability"]["11"], 0.3, 1e-14);
  EXPECT_EQ(found["probability"].size(), 2);
  EXPECT_NEAR(analysed(matrix_job("-3,2,1\n1,-1,0\n0,0,0\n"))["absorption"]["mean_time"], 3, 1e-13);
  EXPECT_FALSE(analysed(matrix_job(kTwoStates)).contains("absorption"));
}

// The mean time from one level to the next follows T = (1 + down T') / up.
TEST(Absorption, KeepsItsDigitsWhenItIsVeryRare) {
  double expected = 0;
  double of_level = 0;
  for (int level = 0; level < 60; ++level) expected += of_level = (1 + 0.75 * of_level) / 0.25;
  const double found = analysed(matrix_job(walk_matrix(60, 0.25, false)))["absorption"]["mean_time"];
  EXPECT_NEAR(found / expected, 1, 1e-12);
}

}  // namespace
}  // namespace lockstep::test
