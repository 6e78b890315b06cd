// Matrices and chains as spreadsheets, R and Stan save them.
#include "base/files.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

class SavedFiles : public ::testing::Test {
 protected:
  Output given(const std::string& command, const std::string& text) {
    write_file(folder_ / "saved.csv", text);
    return shell(folder_, fmt::format("lockstep {} saved.csv --json", command));
  }

  /// A header and 40 rows, of which `row` makes each.
  nlohmann::json analyzed(std::string text, const std::function<std::string(int)>& row) {
    for (int k = 0; k < 40; ++k) text += row(k) + "\n";
    last_ = given("analyze", text);
    return last_.status == 0 ? nlohmann::json::parse(last_.out) : nlohmann::json();
  }

  TemporaryFolder folder_;
  Output last_;
};

TEST_F(SavedFiles, MatricesLoseTheirMarginsWithANote) {
  for (const auto& [text, note] : std::vector<std::pair<std::string, std::string>>{
           {",DRY,Wet\nwet,0.3,0.7\ndry,0.9,0.1\n", "letter case"},
           {",dry,wet,Total\ndry,0.9,0.1,1\nwet,0.3,0.7,1\nTotal,1.2,0.8,2\n", "totals"},
           {",dry,wet,Sum\ndry,0.9,0.1,1\nwet,0.3,0.7,1\n", "totals"},
           {"from,dry,wet\nunit,prob,prob\ndry,0.9,0.1\nwet,0.3,0.7\n", "left out"},
           {"from,dry,wet,remark\ndry,0.9,0.1,\"fine, mostly\"\nwet,0.3,0.7,\n", "remark"},
           {"dry,from,wet\n0.3,wet,0.7\n0.9,dry,0.1\n", ""}}) {
    const Output output = given("exact", text);
    ASSERT_EQ(output.status, 0) << text << output.err;
    const nlohmann::json law = nlohmann::json::parse(output.out)["stationary"];
    ASSERT_EQ(law.size(), 2U) << text;
    EXPECT_NEAR(law.value("dry", law.value("DRY", 0.0)), 0.75, 1e-12) << text;
    EXPECT_THAT(output.out, HasSubstr(note));
  }
  const Output wrong = given("exact", ",dry,wet,Total\ndry,0.9,0.1,1\nwet,0.3,0.7,3\n");
  EXPECT_EQ(wrong.status, 2);
  EXPECT_THAT(wrong.err, ::testing::AllOf(HasSubstr("not the sum"), Not(HasSubstr("--normalize"))));
}

TEST_F(SavedFiles, ColumnsThatNumberChainsAreToldFromVariables) {
  const nlohmann::json walkers =
      analyzed("walker,step,a\n", [](int k) { return fmt::format("{},{},{}", k % 4, k / 4, std::sin(k)); });
  EXPECT_EQ(walkers["run"]["chains"], 4);
  EXPECT_EQ(walkers["observables"].size(), 1U);
  const nlohmann::json named =
      analyzed("chain,draw\n", [](int k) { return fmt::format("{},{}", std::sin(k + 1), std::cos(k + 1)); });
  EXPECT_TRUE(named["observables"].contains("chain") && named["observables"].contains("draw"));
  analyzed("step,a\n", [](int k) { return fmt::format("{},{}", k % 10, std::sin(k)); });
  EXPECT_THAT(last_.err, HasSubstr("more than once"));
}

TEST_F(SavedFiles, TextAndMissingValuesAreLeftOutWithANote) {
  const nlohmann::json summary = analyzed("mu,ratio,host\n", [](int k) {
    return fmt::format("{},{},node-a", k, k % 7 == 0 ? "NA" : std::to_string(std::sin(k)));
  });
  EXPECT_EQ(summary["observables"]["mu"]["mean"], 19.5);
  EXPECT_THAT(summary["notes"].dump(), ::testing::AllOf(HasSubstr("ratio"), HasSubstr("host")));
  analyzed("a,b\n", [](int k) { return k == 9 ? "#DIV/0!,1" : fmt::format("{},2", k); });
  EXPECT_THAT(last_.err, ::testing::AllOf(HasSubstr("line 11"), HasSubstr("#DIV/0!")));
}

TEST_F(SavedFiles, SavedWarmUpIsLeftOutButNotUnderFixedParam) {
  const auto mean = [&](const std::string& comments) {
    return analyzed(comments + "lp__,mu\n", [](int k) { return fmt::format("0,{}", k); })["observables"]["mu"]["mean"];
  };
  EXPECT_EQ(mean("# warmup=20\n# save_warmup=1\n# thin=1\n"), 29.5);
  EXPECT_EQ(mean("sep=,\n# warmup=20\n# save_warmup=1\n"), 29.5);
  EXPECT_EQ(mean("#     num_warmup = 20\n#     save_warmup = true\n#     thin = 2\n"), 24.5);
  EXPECT_EQ(mean("#     num_warmup = 20\n#     save_warmup = 0 (Default)\n"), 19.5);
  EXPECT_EQ(mean("#     num_warmup = 20\n#     save_warmup = 1\n#     algorithm = fixed_param\n"), 19.5);
}

}  // namespace
}  // namespace lockstep::test
