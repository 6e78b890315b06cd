// Both ODE solvers on systems whose slope jumps or bends, against solutions in closed form.
#include "support/stan.hpp"

namespace lockstep::test {
namespace {

struct Rough {
  const char* name;
  const char* slope;  ///< Of y from 1, with the rate k and the time `at` of the event.
  const char* log_y;  ///< At time 4.
};

class Switches : public ::testing::TestWithParam<Rough> {};

INSTANTIATE_TEST_SUITE_P(Such, Switches,
                         ::testing::Values(Rough{"InTime", "-(t < at ? k : 10 * k) * y", "-k * at - 10 * k * (4 - at)"},
                                           Rough{"InTheState", "-(y[1] > exp(-k * at) ? k : 10 * k) * y",
                                                 "-k * at - 10 * k * (4 - at)"},
                                           Rough{"InBoth", "-(k * (t - at) < log(y[1]) + k * at ? k : 10 * k) * y",
                                                 "-k * at - 10 * k * (4 - at)"},
                                           Rough{"Pulse", "(t > at && t < at + 0.001 ? 1000 * k : 0) * y", "k"},
                                           Rough{"PulseByDistance", "1000 * k * step(0.0005 - abs(t - at)) * y", "k"},
                                           Rough{"Pulses", "250 * k * (fmod(t + 5 - at, 1) < 0.001) * y", "k"},
                                           Rough{"Kink", "-k * fmax(t - at, 0) * y", "-k * (4 - at)^2 / 2"}),
                         [](const auto& each) { return each.param.name; });

/// The event is at 61 times, which fall all over the steps. The density is the sum of the squared errors, and so the
/// solvers run as they do for a sampler.
TEST_P(Switches, AreFollowedWhereverTheyFall) {
  for (const auto& [solver, tolerance] : {std::pair{"ode_bdf", 1e-7}, {"ode_rk45", 1e-3}}) {
    const Evaluated found = evaluate(fmt::format(R"(
      functions {{ vector slope(real t, vector y, real k, real at) {{ return {0}; }} }}
      parameters {{ real k; }}
      model {{
        for (at in linspaced_array(61, 0.013, 3.987)) {{
          real log_y = log({2}(slope, [1]', 0, {{2.0, 4.0}}, k, at)[2, 1]);
          target += square(log_y - ({1}));
        }}
      }})",
                                                 GetParam().slope, GetParam().log_y, solver),
                                     "", {0.02});
    EXPECT_LT(std::sqrt(found.log_density), tolerance) << solver;
    EXPECT_TRUE(std::isfinite(found.gradient[0])) << solver;
  }
}

/// No test of the time shows where this slope changes, so the stiff solver must find it from its error.
TEST(Solvers, TheStiffOneSeesASteepChangeInTime) {
  const Evaluated found = evaluate(R"(
    functions {
      vector slope(real t, vector y, real k, real at) {
        return -k * (5.5 + 4.5 * (t - at) / sqrt(square(t - at) + 1e-18)) * y;
      }
    }
    parameters { real k; }
    model {
      for (at in linspaced_array(61, 0.013, 3.987))
        target += square(log(ode_bdf(slope, [1]', 0, {2.0, 4.0}, k, at)[2, 1]) + k * at + 10 * k * (4 - at));
    })",
                                   "", {0.02});
  EXPECT_LT(std::sqrt(found.log_density), 1e-7);
}

/// With a drag c v |v|, the speed is sqrt(g / c) tanh(t sqrt(g c)).
TEST(Solvers, HaveAGradientFromRest) {
  for (const char* solver : {"ode_bdf", "ode_rk45"}) {
    const Evaluated found = evaluate(fmt::format(R"(
      functions {{ vector force(real t, vector v, real c) {{ return [1, 0]' - c * sqrt(dot_self(v)) * v; }} }}
      parameters {{ real c; }}
      model {{ target += {}(force, [0, 0]', 0, {{1.0}}, c)[1, 1]; }})",
                                                 solver),
                                     "", {1});
    EXPECT_NEAR(found.log_density, std::tanh(1), 1e-5) << solver;
    EXPECT_NEAR(found.gradient[0], (1 - std::pow(std::tanh(1), 2) - std::tanh(1)) / 2, 1e-4) << solver;
  }
}

}  // namespace
}  // namespace lockstep::test
