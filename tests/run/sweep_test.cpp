// Sweeps over grids, their random numbers, and the files of their plots.
#include "run/sweep.hpp"

#include <set>

#include "support/support.hpp"

namespace lockstep::test {
namespace {

TEST(Sweeps, GiveEachPointASeedOfItsOwnUnlessTheyAreToShareOne) {
  const auto seeds_of = [](const Job& job, const std::vector<SweepAxis>& axes) {
    const SweptJobs jobs{job, axes};
    std::set<std::uint64_t> seeds;
    for (std::size_t index = 0; index < jobs.points(); ++index) seeds.insert(jobs.point(index).seed);
    return seeds;
  };
  const Job walk{.kind = kSimulate, .subject = "walk"};
  const SweepAxis p{"p", {"0.4", "0.5", "0.6"}};
  EXPECT_EQ(seeds_of(walk, {p}).size(), 3);
  EXPECT_EQ(seeds_of(walk, {{"seed", {"1", "2"}}, p}).size(), 6);
  EXPECT_THAT(seeds_of(walk, {{"seed", {"5", "6"}}}), ::testing::ElementsAre(5, 6));
  EXPECT_THAT(seeds_of({.seed = 7, .same_noise = true}, {p}), ::testing::ElementsAre(7));
  EXPECT_THAT(seeds_of({}, {{"sampler", {"rwm", "mala"}}}), ::testing::ElementsAre(1));
  EXPECT_THAT(refusal([&] { seeds_of(walk, {p, p}); }), HasSubstr("is varied twice"));
}

TEST(Sweeps, OverAGridVaryTheLastFastestAndDrawALineForEachOfTheRest) {
  const TemporaryFolder folder;
  const Output output =
      shell(folder, "lockstep simulate walk --chains 8 --times 4 --sweep p=0,1 --sweep steps=4,5,6 --json --out run");
  ASSERT_EQ(output.status, 0) << output.err;
  const nlohmann::json points = nlohmann::json::parse(output.out)["sweep"];
  ASSERT_EQ(points.size(), 6);
  EXPECT_EQ(points[4]["point"], nlohmann::json({{"p", 1}, {"steps", 5}}));
  EXPECT_EQ(points[4]["observables"]["x"]["ensemble"]["mean"], 5);
  EXPECT_THAT(read_file(folder / "run/sweep.csv"), HasSubstr("\n0,6,\"x at t = 4\",-4,"));
  const std::string numbers = read_file(folder / "run/plot-01-x-at-t-4-against-steps.csv");
  EXPECT_THAT(numbers, HasSubstr("\"p = 0\",4,-4,"));
  EXPECT_THAT(numbers, HasSubstr("\"p = 1\",6,4,"));
  EXPECT_EQ(figures(shell(folder, "lockstep resume run --json").out), figures(output.out));
}

TEST(Plots, ThatAreReplacedTakeTheirTablesWithThemAndNoOthers) {
  const TemporaryFolder folder;
  ASSERT_EQ(shell(folder, "lockstep simulate walk --chains 8 --times 1:9:9 --out run").status, 0);
  write_file(folder / "run/plot-90-mine.csv", "1");
  ASSERT_EQ(shell(folder, "lockstep simulate walk --chains 8 --times 1 --out run --force").status, 0);
  EXPECT_EQ(shell(folder, "ls run/plot-*.csv | wc -l").out,
            shell(folder, "ls run/plot-*.svg run/plot-90* | wc -l").out);
  EXPECT_EQ(read_file(folder / "run/plot-90-mine.csv"), "1");
}

}  // namespace
}  // namespace lockstep::test
