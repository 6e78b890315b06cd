#include "backend/tree.hpp"
#include "base/files.hpp"
#include "base/resources.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

TEST(Launchers, ThatMpiHasNotJoinedAreRefusedBeforeAnythingIsWritten) {
  const TemporaryFolder folder;
  const std::string job = " lockstep simulate walk --chains 2 --steps 2 --backend cpu --out run --force";
  for (const std::string launcher : {"PMI_SIZE=4 PMI_RANK=0", "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=0",
                                     "SLURM_PROCID=1", "MV2_COMM_WORLD_SIZE=2"}) {
    const Output output = shell(folder, launcher + job);
    EXPECT_EQ(output.status, 2) << launcher;
    EXPECT_THAT(output.err, HasSubstr("each would run the whole job"));
    EXPECT_FALSE(std::filesystem::exists(folder / "run"));
  }
  for (const std::string alone :
       {"SLURM_NTASKS=8 SLURM_PROCID=0", "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=1", "SLURM_PROCID=1 LOCKSTEP_ALONE=1"})
    EXPECT_EQ(shell(folder, alone + job).status, 0) << alone;
}

TEST(Resources, ThreadsFollowTheBinding) {
  const TemporaryFolder folder;
  const Output output = shell(
      folder, fmt::format("taskset -c {} lockstep simulate walk --steps 2 --backend cpu --json", bound_cpus().front()));
  EXPECT_EQ(nlohmann::json::parse(output.out)["run"]["threads"], 1);
}

GroupLimits limits_with(const std::map<std::string, std::string>& files) {
  const TemporaryFolder folder;
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories((folder / name).parent_path());
    write_file(folder / name, text);
  }
  return group_limits(folder / "");
}

TEST(Resources, TheTightestControlGroupCounts) {
  const GroupLimits second = limits_with({{"proc/self/cgroup", "0::/job/step\n"},
                                          {"sys/fs/cgroup/job/memory.max", "5000\n"},
                                          {"sys/fs/cgroup/job/cpu.max", "max 100000\n"},
                                          {"sys/fs/cgroup/job/step/memory.max", "max\n"},
                                          {"sys/fs/cgroup/job/step/cpu.max", "250000 100000\n"}});
  EXPECT_EQ(second.bytes, 5000);
  EXPECT_EQ(second.cores, 2.5);
  const GroupLimits first = limits_with({{"proc/self/cgroup", "4:memory:/a\n3:cpu,cpuacct:/a\n"},
                                         {"sys/fs/cgroup/memory/a/memory.limit_in_bytes", "7000\n"},
                                         {"sys/fs/cgroup/cpu,cpuacct/a/cpu.cfs_quota_us", "-1\n"},
                                         {"sys/fs/cgroup/cpu,cpuacct/a/cpu.cfs_period_us", "100000\n"},
                                         {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "300000\n"},
                                         {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}});
  EXPECT_EQ(first.bytes, 7000);
  EXPECT_EQ(first.cores, 3);
  EXPECT_EQ(limits_with({}).cores, INFINITY);
}

/// Adds in pairs, level by level.
double pairwise(std::vector<double> values) {
  for (std::size_t gap = 1; gap < values.size(); gap *= 2)
    for (std::size_t k = 0; k + gap < values.size(); k += 2 * gap) values[k] += values[k + gap];
  return values[0];
}

TEST(Tree, GivesTheSameBitsWhereverRanksCutItAndStaysSmall) {
  std::mt19937_64 random(1);
  std::vector<double> blocks(1003);
  for (double& value : blocks) value = std::exp(std::normal_distribution(0.0, 3.0)(random));
  const auto own = [&](u64 begin, u64 end) {
    PartialSums sums{begin, end, {}};
    for (const Subtree& tree : subtrees(begin, end, blocks.size()))
      sums.values.push_back(pairwise({&blocks[tree.first], &blocks[tree.first] + tree.count}));
    return sums;
  };
  for (const u64 share : {1, 7, 64, 333, 1002}) {
    PartialSums joined = own(0, share);
    while (joined.end < blocks.size()) {
      const PartialSums next = own(joined.end, std::min<u64>(joined.end + share, blocks.size()));
      joined = {0, next.end, join_sums(joined, next, blocks.size(), 1)};
      EXPECT_LE(std::max(joined.values.size(), next.values.size()), 20U);
    }
    EXPECT_EQ(joined.values, std::vector{pairwise(blocks)}) << share;
  }
}

}  // namespace
}  // namespace lockstep::test
