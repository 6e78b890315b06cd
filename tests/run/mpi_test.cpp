#include "support/support.hpp"

namespace lockstep::test {
namespace {

class Mpi : public ::testing::Test {
 protected:
  void SetUp() override {
    if (HAS_MPI == 0 || !find_program("mpirun")) GTEST_SKIP() << "built without MPI";
  }

  static std::string launcher(int ranks) {
    return fmt::format(
        "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca btl self,vader --mca oob_tcp_if_include lo -n "
        "{} ",
        ranks);
  }

  nlohmann::json summary(int ranks, const std::string& command) {
    const Output output = shell(folder_, launcher(ranks) + command + " --json --backend cpu");
    EXPECT_EQ(output.status, 0) << output.err;
    return figures(output.out);
  }

  TemporaryFolder folder_;
};

TEST_F(Mpi, AnyNumberOfRanksGivesTheSameSummaryAndDrawsWithTuning) {
  const std::string job =
      "lockstep sample --potential '(x[1] - 30)^2 * 50 + (x[2] - x[1])^4' --dim 2 --chains 300 --steps 100 --draws ";
  const nlohmann::json one = summary(1, job + "1.csv");
  for (const int ranks : {2, 3}) {
    EXPECT_EQ(summary(ranks, fmt::format("{}{}.csv", job, ranks)), one) << ranks << " ranks";
    EXPECT_TRUE(read_file(folder_ / fmt::format("{}.csv", ranks)) == read_file(folder_ / "1.csv"));
  }
}

TEST_F(Mpi, AProcessHasTheSameSnapshotsPassageAndDisplacementsOnAnyRanks) {
  const std::string job = "lockstep simulate " SOURCE_DIR "/examples/epidemic.process --data " SOURCE_DIR
                          "/examples/epidemic.json --chains 300 --times 1,2 --until 'I == 0' --msd R --out ";
  const nlohmann::json one = summary(1, job + "one");
  EXPECT_EQ(one["passage"]["stopped"], 1);
  EXPECT_EQ(summary(3, job + "three"), one);
  EXPECT_EQ(summary(2, "lockstep resume three"), one);
}

TEST_F(Mpi, StragglersRestartFromTheSameChainsOnAnyRank) {
  const std::string job =
      "lockstep sample --potential '-log_sum_exp(-50 * (x - 1.5)^2, -60 - 50 * (x + 1.5)^2)' --chains 7000 --steps 20";
  const nlohmann::json one = summary(1, job);
  EXPECT_GT(one["recovered"], 2000);
  EXPECT_EQ(summary(3, job), one);
}

TEST_F(Mpi, AnnealingLaddersAndChosenSizesAreTheSameOnAnyRanks) {
  for (const char* way : {"--anneal --chains 1280", "--temper --chains 130 --steps 50", "--ess 20000 --chains 130"}) {
    const std::string job = fmt::format("lockstep sample double-well --sampler mala {}", way);
    EXPECT_EQ(summary(2, job), summary(1, job)) << way;
  }
}

TEST_F(Mpi, RanksMayOutnumberTheBlocksAndChangeOnResuming) {
  write_file(folder_ / "p.csv", "0.2,0.8\n0.7,0.3\n");
  summary(3, "lockstep simulate p.csv --chains 70 --steps 100 --out run");
  EXPECT_EQ(summary(2, "lockstep resume run --steps 300"),
            summary(1, "lockstep simulate p.csv --chains 70 --steps 300"));
}

TEST_F(Mpi, ARankThatDiesEndsTheJobWhichCanBeResumed) {
  const std::string job = "lockstep simulate ehrenfest --chains 256 --steps 400000";
  const Output killed =
      shell(folder_, launcher(2) + job +
                         " --out run --checkpoint-every 0 --launch-steps 20 & pid=$!\n"
                         "until [[ -f run/checkpoint ]]; do sleep 0.01; done; pkill -KILL -n -P $pid; wait $pid");
  EXPECT_NE(killed.status, 0);
  EXPECT_EQ(summary(2, "lockstep resume run"), summary(1, job));
}

TEST_F(Mpi, ACheckpointThatIsCutShortLeavesTheLastOneWhole) {
  const std::string job = "lockstep simulate ehrenfest --chains 100000 --steps 1500";
  // The kill comes while a later checkpoint is being written beside the first.
  shell(folder_, launcher(2) + job +
                     " --out run --checkpoint-every 0 --launch-steps 20 & pid=$!\n"
                     "until [[ -f run/checkpoint ]]; do sleep 0.01; done; pkill -TERM -P $pid\n"
                     "while kill -0 $pid && (( $(ls -A run | grep -c checkpoint) < 2 )); do :; done\n"
                     "pkill -KILL -P $pid; wait $pid");
  EXPECT_EQ(summary(2, "lockstep resume run"), summary(1, job));
}

TEST_F(Mpi, BadInputIsReportedOnce) {
  const Output output = shell(folder_, launcher(2) + "lockstep simulate ehrenfets");
  EXPECT_EQ(output.status, 2);
  EXPECT_THAT(output.err, HasSubstr("Did you mean"));
  EXPECT_EQ(output.err.find("Did you mean"), output.err.rfind("Did you mean"));
}

}  // namespace
}  // namespace lockstep::test
