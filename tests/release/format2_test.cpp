// Checkpoints in format 2. The files in tests/data/format-2 were made by 27bb8a3, and are never made again.
#include "run/formats/format2.hpp"

#include <numbers>

#include "base/bytes.hpp"
#include "job/job_text.hpp"
#include "support/lattices.hpp"

namespace lockstep::test {
namespace {

class StoredInFormat2 : public ::testing::Test {
 protected:
  StoredInFormat2() {
    std::filesystem::copy(SOURCE_DIR "/tests/data/format-2", folder_ / "", std::filesystem::copy_options::recursive);
  }

  Summary resumed(const std::string& name, std::optional<Count> steps = {}) {
    return resume(folder_ / name, steps, kOnCpu).summaries[0];
  }

  /// The figures of the last step are read from the spins, so they show that every chain's came over whole.
  void expect_as_stored(const std::string& name, const char* file, std::optional<Count> steps = {}) {
    const auto then = nlohmann::json::parse(read_file(folder_ / name / file));
    const auto now = nlohmann::json::parse(to_json(resumed(name, steps)));
    EXPECT_EQ(now["observables"], then["observables"]) << name;
    EXPECT_EQ(now["derived"], then["derived"]) << name;
  }

  TemporaryFolder folder_;
};

TEST_F(StoredInFormat2, IsingRunsGiveTheirSummariesAndTheirLastSpins) {
  for (const char* name : {"odd", "cube", "ladder", "annealed"}) {
    expect_as_stored(name, "summary.json");
    for (const Observable& each : resumed(name).observables) {
      const double total = std::accumulate(each.last_values.begin(), each.last_values.end(), 0.0);
      EXPECT_NEAR(total / static_cast<double>(each.last_values.size()), each.mean_by_step.back(), 1e-6) << name;
    }
  }
}

TEST_F(StoredInFormat2, IsingRunsGoOnToTheExactEnergy) {
  for (const char* name : {"ladder", "annealed"}) {
    const Observable energy = resumed(name, 4000)["energy"];
    EXPECT_TRUE(mean_matches(energy, energy.exact.mean, 0.003)) << name;
  }
}

TEST_F(StoredInFormat2, EveryRungOfALadderKeepsTheSpinsThatItsPotentialIsOf) {
  constexpr u64 kChains = 16;
  Archive archive(read_file(folder_ / "ladder/checkpoint"), "the ladder");
  Job job;
  serialize_job(archive, job);
  const Plan plan = make_plan(job);
  migrate_format2(archive, plan);
  const exact::SpinModel& model = plan.lattice->model;
  const std::string& cells = archive.entry("state.rungs").bytes;
  const u64 rung_cells = (plan.kernel.state["rungs"].row) * kChains;
  ASSERT_GE(cells.size(), 2 * rung_cells * sizeof(double));
  for (u64 rung = 0; rung < cells.size() / sizeof(double); rung += rung_cells) {
    for (u64 chain = 0; chain < kChains; ++chain) {
      std::vector<int> spins;
      for (const int place : plan.lattice->places)
        spins.push_back(static_cast<int>(view_as<u64>(cells)[rung + place / 32 * kChains + chain] >> place % 32 & 1));
      const double potential =
          view_as<double>(cells)[rung + plan.kernel.state["tempering.potential"].row * kChains + chain];
      EXPECT_NEAR(potential, -model.beta * model.sites() * ising_energy(model, spins), 1e-12);
    }
  }
}

// The two modes have equal masses, about 0 and about 10, and each has the integral 2 pi.
TEST_F(StoredInFormat2, RunsWithTemperaturesGoOnFromEveryStage) {
  for (const char* name : {"ladder-scouting", "ladder-cooling", "ladder-measuring", "annealed-cooling"}) {
    const Summary summary = resumed(name, 2000);
    EXPECT_TRUE(mean_matches(summary["x[1]"], 5, 0.3)) << name;
    const Estimate& log_z = summary.derived.at(0);
    EXPECT_TRUE(matches(log_z.value, log_z.se, std::log(4 * std::numbers::pi), 0.05)) << name;
  }
}

// 7 successes in 20 trials, with a flat prior.
TEST_F(StoredInFormat2, NutsGivesItsSummaryAndGoesOnFromWarmUp) {
  const auto then = nlohmann::json::parse(read_file(folder_ / "nuts-finished/summary.json"));
  const Summary now = resumed("nuts-finished");
  EXPECT_EQ(now["p"].mean, then["observables"]["p"]["mean"]);
  EXPECT_EQ(now.run.sampler, then["run"]["sampler"]);
  EXPECT_EQ(now.gradients, then["gradients"]);
  for (const char* name : {"nuts-finished", "nuts-warming"})
    EXPECT_TRUE(mean_matches(resumed(name, 2000)["p"], 8.0 / 22, 0.002)) << name;
}

TEST_F(StoredInFormat2, APilotGoesOnToItsEss) {
  const Summary summary = resumed("pilot");
  EXPECT_TRUE(mean_matches(summary["p"], 8.0 / 22, 0.004));
  EXPECT_FALSE(warns(summary, "ess"));
  EXPECT_THAT(summary.run.command, HasSubstr("--ess"));
}

TEST_F(StoredInFormat2, OtherProcessesGoOnAsThatReleaseWouldHave) {
  expect_as_stored("potts", "extended.json", 50);
  expect_as_stored("walk", "extended.json", 200);
}

}  // namespace
}  // namespace lockstep::test
