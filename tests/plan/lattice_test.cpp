#include "exact/lattice.hpp"

#include "support/support.hpp"

namespace lockstep::test {
namespace {

Summary lattice(const char* model, const std::map<std::string, std::string>& settings, Count steps = 2000) {
  return sized({.kind = kSimulate, .subject = model, .settings = settings, .precision = Precision::kF32}, 1024, 500,
               steps);
}

class Lattices : public ::testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(By, Lattices, ::testing::Values("metropolis", "heatbath"),
                         [](const auto& each) { return each.param; });

TEST_P(Lattices, SmallIsingMatchesEnumerationFromHotStarts) {
  const Summary summary = lattice("ising", {{"size", "4"}, {"beta", "0.4"}, {"update", GetParam()}});
  EXPECT_TRUE(mean_matches(summary["energy"], -1.379116, 0.0015));
  EXPECT_TRUE(mean_matches(summary["magnetization"], 0.764712, 0.0007));
  EXPECT_TRUE(matches(summary.derived[0].value, summary.derived[0].se, 0.812515, 0.002));
  for (const Estimate& each : summary.derived)
    EXPECT_TRUE(matches(each.value, each.se, each.exact, 0.002)) << each.name;
  // Some hot starts are striped. If they could not leave, their time averages would stand out.
  EXPECT_LT(*std::max_element(summary["energy"].time_averages.begin(), summary["energy"].time_averages.end()), -1);
  EXPECT_TRUE(mean_matches(lattice("ising", {{"size", "4"}, {"beta", "0.3"}, {"update", GetParam()}})["energy"],
                           -0.844054, 0.0015));
}

TEST_P(Lattices, OddSizesAndFieldsMatchEnumeration) {
  const Summary potts = lattice("potts", {{"size", "3"}, {"beta", "0.8"}, {"field", "0.25"}, {"update", GetParam()}});
  EXPECT_TRUE(mean_matches(potts["energy"], -1.636619, 0.002));
  EXPECT_TRUE(mean_matches(potts["first"], 0.593718, 0.002));
  EXPECT_TRUE(mean_matches(lattice("potts", {{"size", "3"}, {"beta", "1"}, {"update", GetParam()}})["energy"],
                           -1.736258, 0.001));
  const Observable ising =
      lattice("ising", {{"size", "3"}, {"beta", "0.3"}, {"field", "-0.4"}, {"update", GetParam()}})["energy"];
  EXPECT_TRUE(mean_matches(ising, ising.exact.mean, 0.002));
}

TEST_P(Lattices, ThreeDimensionsMatchTheHighTemperatureSeries) {
  // The nearest-neighbour correlation is t + 4 t^3 + 40 t^5 + ..., with t = tanh(beta). Loops round a side of 7 add
  // t^6.
  const double t = std::tanh(0.08);
  const double correlation = t + 4 * std::pow(t, 3) + 40 * std::pow(t, 5) + 520 * std::pow(t, 7);
  EXPECT_TRUE(mean_matches(
      lattice("ising", {{"size", "7"}, {"dims", "3"}, {"beta", "0.08"}, {"update", GetParam()}}, 500)["energy"],
      -3 * correlation, 3e-4));
  EXPECT_TRUE(mean_matches(
      lattice("potts", {{"size", "7"}, {"dims", "3"}, {"q", "2"}, {"beta", "0.16"}, {"update", GetParam()}},
              500)["energy"],
      -1.5 * (1 + correlation), 3e-4));
}

TEST(Lattice, ReplicasShareNoRandomNumbers) {
  // Replicas that shared them would merge, and the ensemble's variance would fall below that over time.
  const Observable energy =
      lattice("ising", {{"size", "8"}, {"beta", "0.2"}, {"start", "cold"}, {"update", "heat-bath"}})["energy"];
  EXPECT_TRUE(matches(energy.ensemble.sd, energy.sd / 45, energy.sd, 0.005));
}

TEST(ExactLattices, AgreeWithEachOtherAndWithPublishedValues) {
  const auto small = exact::lattice_averages({.size = 4, .beta = 0.3});
  EXPECT_NEAR(small.at("magnetization"), 0.520358, 1e-6);
  EXPECT_NEAR(small.at("heat"), 0.440993, 1e-6);
  EXPECT_NEAR(exact::onsager_energy(0.5), -1.745565, 1e-6);
  EXPECT_NEAR(exact::onsager_magnetization(0.5), 0.911319, 1e-6);
  EXPECT_NEAR(exact::lattice_averages({.size = 64, .beta = 0.3}).at("energy"), -0.704499, 1e-6);
  const Summary odd = lattice("ising", {{"size", "5"}, {"beta", "0.45"}});
  EXPECT_TRUE(mean_matches(odd["energy"], odd["energy"].exact.mean, 0.001));
}

}  // namespace
}  // namespace lockstep::test
