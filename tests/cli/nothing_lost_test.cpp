// Inputs, results and progress survive outputs with careless names, signals and closed streams.
#include "support/support.hpp"

namespace lockstep::test {
namespace {

class NothingLost : public ::testing::Test {
 protected:
  Output operator()(const std::string& line) const { return shell(folder_, line); }

  TemporaryFolder folder_;
};

TEST_F(NothingLost, NoOutputReplacesAnInput) {
  const std::string matrix = "0.5,0.5\n0.2,0.8\n";
  write_file(folder_ / "p-1.csv", matrix);
  ASSERT_EQ(
      (*this)("mkdir o; ln -s p-1.csv soft.csv; ln p-1.csv hard.csv; ln -s . here; cp p-1.csv o/chains.csv").status, 0);
  for (const char* arguments : {"simulate p-1.csv --draws ./p-1.csv", "simulate p-1.csv --draws p-1.csv --out new",
                                "simulate p-1.csv --draws here/p-1.csv", "simulate p-1.csv --draws unmade/../p-1.csv",
                                "simulate soft.csv --draws p-1.csv", "simulate hard.csv --draws $PWD/p-1.csv",
                                "simulate p-1.csv --draws p.csv --sweep steps=5,6",
                                "simulate o/chains.csv --out o --force", "analyze o/chains.csv --out here/o --force"}) {
    const Output output = (*this)(fmt::format("lockstep {}", arguments));
    EXPECT_EQ(output.status, 2) << arguments;
    EXPECT_THAT(output.err, HasSubstr("own inputs")) << arguments;
    ASSERT_EQ(read_file(folder_ / "p-1.csv"), matrix) << arguments;
    ASSERT_EQ(read_file(folder_ / "o/chains.csv"), matrix) << arguments;
  }
}

TEST_F(NothingLost, TheSummaryOutlivesDrawsOrAReportThatCannotBeWritten) {
  for (const char* blocked : {"a/d.csv", "b/report.html"}) {
    const std::string line = fmt::format(
        "mkdir -p {0}/full; lockstep simulate walk --chains 4 --steps 5 --force --out {1} --draws {1}/d.csv", blocked,
        *blocked);
    EXPECT_EQ((*this)(line).status, 1) << blocked;
    EXPECT_TRUE(exists((folder_ / blocked).parent_path() / "summary.json")) << blocked;
  }
}

TEST_F(NothingLost, TheSameCommandStartsAfterAKillDuringTheFirstSave) {
  ASSERT_EQ((*this)("mkdir o; touch o/draws.bin o/.checkpoint.part-1-2").status, 0);
  EXPECT_EQ((*this)("lockstep simulate walk --chains 4 --steps 5 --out o --draws o/d.csv").status, 0);
  EXPECT_FALSE(exists(folder_ / "o/.checkpoint.part-1-2"));
}

}  // namespace
}  // namespace lockstep::test
