// Inputs, results and progress survive outputs with careless names, signals and closed streams.
#include <sys/resource.h>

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

TEST_F(NothingLost, AHangUpSavesTheRun) {
  const Output output = (*this)(
      "env --default-signal=HUP lockstep simulate walk --chains 64 --steps 1e9 --out o & "
      "until [ -e o/checkpoint ]; do sleep 0.05; done; kill -HUP $!; wait $!");
  EXPECT_EQ(output.status, 130);
  EXPECT_THAT(output.err, HasSubstr("interrupted and saved"));
}

TEST_F(NothingLost, AClosedStandardErrorEndsNothing) {
  const std::string run = "lockstep simulate walk --chains 64 --steps 50 --json";  // It warns that the walk drifts.
  for (const std::string& line : {run + " 2>&-", "exec 3> >(true); wait $!; " + run + " 2>&3"}) {
    const Output output = (*this)(line);
    EXPECT_EQ(output.status, 0) << line;
    EXPECT_THAT(output.out, HasSubstr("drifting")) << line;
  }
}

/// Each of these would never end by itself.
TEST_F(NothingLost, CtrlCStopsWorkThatTakesNoSteps) {
  write_file(folder_ / "slow", "#!/bin/sh\nsleep 3600 & echo $! > begun.part; mv begun.part begun; wait\n");
  ASSERT_EQ((*this)("chmod +x slow; mkfifo silent.csv").status, 0);
  const std::string interrupt = "kill -INT $!; wait $!";
  EXPECT_EQ((*this)("LOCKSTEP_CXX=$PWD/slow lockstep simulate walk --backend cpu & "
                    "until [ -e begun ]; do sleep 0.05; done; " +
                    interrupt)
                .status,
            130);
  EXPECT_EQ((*this)("sleep 0.5; grep -s '^State:.S' /proc/$(cat begun)/status").out, "");
  for (const char* command : {"analyze", "exact"})
    EXPECT_EQ((*this)(fmt::format("lockstep {} silent.csv & exec 3> silent.csv; {}", command, interrupt)).status, 130);
}

/// The check comes before any work, so a run that it lets in must fit, and one that would fit twice over must be let
/// in.
TEST_F(NothingLost, TheMemoryCheckIsWithinAFactorOfTwo) {
  for (const char* job : {"simulate ehrenfest --chains 1e6 --steps 20",
                          "simulate brownian --dim 3000 --chains 64 --steps 40 --out o --force"}) {
    const std::string run = fmt::format("lockstep {} --backend cpu --threads 1 --json", job);
    const auto status_within = [&](double bytes) {
      return (*this)(fmt::format("ulimit -v {:.0f}; {}", bytes / 1024, run));
    };
    ASSERT_EQ((*this)(run).status, 0);  // The compiler needs memory too.
    constexpr double kLittle = 100e6;
    const Output refused = status_within(kLittle);
    ASSERT_EQ(refused.status, 2) << refused.err;
    const auto gigabytes_after = [&](const std::string& words) {
      return std::stod(refused.err.substr(refused.err.find(words) + words.size())) * 1e9;
    };
    const double needed = gigabytes_after("need about ");
    const double mapped = kLittle - gigabytes_after("there is ");
    EXPECT_EQ(status_within(mapped + 1.02 * needed).status, 0) << job;
    rusage children{};
    getrusage(RUSAGE_CHILDREN, &children);
    EXPECT_GT(static_cast<double>(children.ru_maxrss) * 1024, needed / 2) << job;
  }
}

}  // namespace
}  // namespace lockstep::test
