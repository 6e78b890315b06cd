#include <Eigen/LU>

#include "run/trajectory.hpp"
#include "stats/basic.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

using Phase = std::array<double, 4>;

Trajectory follow(Job job, const std::string& keys, const Phase& start) {
  job.sampler = fmt::format("hmc({})", keys);
  job.init = fmt::format("{},{}", start[0], start[1]);
  return trace_trajectory(job, {start[2], start[3]}, {});
}

Phase end_of(const Trajectory& trajectory) {
  return {trajectory.positions.back()[0], trajectory.positions.back()[1], trajectory.momenta.back()[0],
          trajectory.momenta.back()[1]};
}

double energy_error(const Trajectory& trajectory) { return trajectory.energy.back() - trajectory.energy.front(); }

struct Scheme {
  const char* name;
  const char* keys;
  int order;  ///< 0 if it does not approach the exact flow.
  bool reversible = true;
  bool keeps_volume = true;
};

class Integrators : public ::testing::TestWithParam<Scheme> {
 protected:
  static Phase flow(const Phase& start, double step, int steps) {
    std::string table;
    for (int row = 0; row < 100; ++row) table += fmt::format("{},{}\n", row % 3 == 0 ? 1 : 0, std::sin(row));
    const Job job{.subject = "logistic", .settings = {{"response", "1"}}, .data = "d.csv", .files = {{"d.csv", table}}};
    return end_of(follow(job, fmt::format("step={}, leapfrogs={}, {}", step, steps, GetParam().keys), start));
  }
  static double distance(const Phase& a, const Phase& b) {
    return std::hypot(std::hypot(a[0] - b[0], a[1] - b[1]), std::hypot(a[2] - b[2], a[3] - b[3]));
  }

  const Phase start_ = {-0.3, 0.4, 1, -0.7};
};

INSTANTIATE_TEST_SUITE_P(Every, Integrators,
                         ::testing::Values(Scheme{"leapfrog", "integrator=leapfrog", 2},
                                           Scheme{"fourth", "integrator=fourth", 4},
                                           Scheme{"gaussian", "split=gaussian", 2}, Scheme{"nested", "split=nested", 2},
                                           Scheme{"subsets", "split=subsets", 2},
                                           Scheme{"fourth_subsets", "integrator=fourth, split=subsets", 4},
                                           Scheme{"approximate", "approximate=true", 0},
                                           Scheme{"tempered", "temper=1.2", 0},
                                           Scheme{"symplectic_euler", "integrator=symplectic-euler", 1, false},
                                           Scheme{"euler", "integrator=euler", 1, false, false}),
                         [](const auto& each) { return each.param.name; });

TEST_P(Integrators, AreReversibleKeepVolumeAndHaveTheirOrder) {
  const Phase end = flow(start_, 0.1, 5);
  const Phase back = flow({end[0], end[1], -end[2], -end[3]}, 0.1, 5);
  EXPECT_EQ(distance({back[0], back[1], -back[2], -back[3]}, start_) < 1e-12, GetParam().reversible);

  Eigen::Matrix4d jacobian;
  for (int k = 0; k < 4; ++k) {
    Phase nudged = start_;
    nudged.at(k) += 1e-7;
    const Phase moved = flow(nudged, 0.1, 5);
    for (int i = 0; i < 4; ++i) jacobian(i, k) = (moved.at(i) - end.at(i)) / 1e-7;
  }
  EXPECT_EQ(std::abs(jacobian.determinant() - 1) < 1e-5, GetParam().keeps_volume);

  if (GetParam().order == 0) return;
  const Phase fine = flow(start_, 0.005, 80);
  const Phase middle = flow(start_, 0.01, 40);
  EXPECT_NEAR(std::log2(distance(flow(start_, 0.02, 20), middle) / distance(middle, fine)), GetParam().order, 0.1);
}

TEST(Trajectories, MatchNealsFigures) {
  const Trajectory valley =
      follow({.subject = "gaussian", .settings = {{"rho", "0.95"}}}, "step=0.25, leapfrogs=25", {-1.5, -1.55, -1, 1});
  EXPECT_NEAR(end_of(valley)[0], 0.60913276, 1e-8);
  EXPECT_NEAR(end_of(valley)[1], 0.08819468, 1e-8);
  EXPECT_NEAR(energy_error(valley), 0.41106272, 1e-8);
  const char* tempered = "step=0.3, leapfrogs=200, temper=1.04";
  const Trajectory crossing = follow({.subject = "two-modes"}, tempered, {-0.4, -0.9, 0.7, -0.9});
  EXPECT_NEAR(end_of(crossing)[0], 11.276470, 1e-6);
  EXPECT_NEAR(energy_error(crossing), 0.690586, 1e-6);
  EXPECT_NEAR(energy_error(follow({.subject = "two-modes"}, tempered, {0.1, 1, 0.5, 0.8})), -0.149323, 1e-6);
}

TEST(Trajectories, ChangeModeAtThePublishedRates) {
  for (const auto& [sampler, rate] : {std::pair{"hmc(step=0.3, leapfrogs=200, temper=1.04)", 0.214},
                                      {"hmc(step=0.6, leapfrogs=20, temper=1.5)", 0.134}}) {
    const Observable far =
        sized({.subject = "two-modes", .sampler = sampler, .init = "0", .observe = {"far=x[1] + x[2] > 8.5"}}, 256, 100,
              1000)["far"];
    EXPECT_NEAR((1 - far.autocorrelation.y[1]) / 2, rate, 0.006);
  }
}

TEST(Trajectories, TheMeanOfExpOfMinusTheEnergyErrorIsOne) {
  std::mt19937_64 random(1);
  std::normal_distribution normal;
  Spread spread;
  for (int trial = 0; trial < 400; ++trial) {
    Phase start{};
    for (double& value : start) value = normal(random);
    spread.add(std::exp(-energy_error(follow({.subject = "gaussian"}, "step=1, leapfrogs=1", start))));
  }
  EXPECT_TRUE(matches(spread.mean(), spread.standard_error(), 1, 0.03));
}

TEST(Hmc, WithOneLeapfrogIsMala) {
  const auto ends = [](const char* sampler) {
    return sized({.subject = "spring", .sampler = sampler}, 256, 0, 20)["x[2]"].last_values;
  };
  EXPECT_THAT(ends("hmc(step=0.15, leapfrogs=1, scales=[1, 2, 0.5])"),
              ::testing::Pointwise(::testing::DoubleNear(1e-9), ends("mala(step=0.15, scales=[1, 2, 0.5])")));
}

TEST(Hmc, ShortCutsSpendLittleOnAStepThatIsTooLarge) {
  for (const char* shortcut : {"stop", "reverse"})
    EXPECT_LT(
        sized({.subject = "gaussian", .sampler = fmt::format("hmc(step=5, leapfrogs=100, shortcut={})", shortcut)}, 64,
              0, 10)
            .gradients,
        64 * 10 * 5)
        << shortcut;
}

}  // namespace
}  // namespace lockstep::test
