// A lattice's signed magnetization and correlation function, and its smallest shapes.
#include "exact/lattice.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

Summary lattice_with(const char* kind, std::map<std::string, std::string> settings, Count steps = 2000) {
  return sized({.kind = kSimulate, .subject = kind, .settings = std::move(settings)}, 256, 200, steps);
}

// These were enumerated apart from lockstep.
TEST(Correlations, OnFourByFourMatchEnumerationForBitsAndForBytes) {
  for (const char* update : {"metropolis", "cluster"}) {
    const Summary summary =
        lattice_with("ising", {{"size", "4"}, {"beta", "0.4406868"}, {"correlation", "2"}, {"update", update}});
    EXPECT_TRUE(mean_matches(summary["correlation[1]"], 0.782812, 0.002)) << update;
    EXPECT_TRUE(mean_matches(summary["correlation[2]"], 0.74052, 0.002)) << update;
    EXPECT_NEAR(summary["correlation[2]"].exact.mean, 0.74052, 1e-5);
  }
  const Summary in_field =
      lattice_with("ising", {{"size", "4"}, {"beta", "0.3"}, {"field", "-0.5"}, {"signed", "true"}});
  EXPECT_TRUE(mean_matches(in_field["signed_magnetization"], -0.62936, 0.002));
  EXPECT_NEAR(in_field["signed_magnetization"].exact.mean, -0.62936, 1e-5);
}

TEST(Correlations, OnARingFallAsTheTransferMatrixSays) {
  for (const char* size : {"100", "67"}) {
    const Summary ring = lattice_with("ising", {{"dims", "1"}, {"size", size}, {"beta", "0.8"}, {"correlation", "5"}});
    EXPECT_TRUE(mean_matches(ring["energy"], -std::tanh(0.8), 0.001));
    EXPECT_TRUE(mean_matches(ring["correlation[5]"], std::pow(std::tanh(0.8), 5), 0.001));
    EXPECT_NEAR(ring["energy"].exact.mean, -std::tanh(0.8), 1e-9);
  }
  const double ratio = (std::exp(1) - 1) / (std::exp(1) + 2);
  const Summary potts = lattice_with("potts", {{"dims", "1"}, {"size", "50"}, {"correlation", "2"}});
  EXPECT_TRUE(mean_matches(potts["correlation[2]"], ratio * ratio, 0.001));
}

TEST(SmallestLattices, TwoByTwoCountsEachBondTwice) {
  const double expected = -2 * std::sinh(8 * 0.4) / (std::cosh(8 * 0.4) + 3);
  EXPECT_TRUE(mean_matches(lattice_with("ising", {{"size", "2"}})["energy"], expected, 0.004));
  EXPECT_NEAR(exact::lattice_averages({.size = 2, .beta = 0.4}).at("energy"), expected, 1e-12);
}

TEST(SignedMagnetization, ShowsTheBrokenSymmetryThatItsSizeHides) {
  const Summary summary = sized({.kind = kSimulate,
                                 .subject = "ising",
                                 .settings = {{"size", "12"}, {"beta", "0.6"}, {"signed", "true"}, {"start", "cold"}}},
                                64, 200, 500);
  EXPECT_EQ(summary["magnetization"].verdict, Verdict::kAgree);
  EXPECT_EQ(summary["signed_magnetization"].verdict, Verdict::kApart);
  EXPECT_THAT(summary.legend, HasSubstr("|m|"));

  // From random spins, the chains order either way with equal chances.
  const Job hot = {.kind = kSimulate,
                   .subject = "ising",
                   .settings = {{"size", "12"}, {"beta", "0.6"}, {"signed", "true"}, {"start", "hot"}}};
  EXPECT_TRUE(end_matches(sized(hot, 256, 200, 10)["signed_magnetization"], 0, 0.07));
}

}  // namespace
}  // namespace lockstep::test
