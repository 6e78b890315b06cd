// Programs whose calls, ranges and loops are not fixed by their text.
#include "support/stan.hpp"

namespace lockstep::test {
namespace {

void expect_density(const std::string& program, const std::string& data, const std::vector<double>& point,
                    double expected) {
  const Evaluated at = evaluate(program, data, point);
  EXPECT_NEAR(at.log_density, expected, 1e-12 * (1 + std::abs(expected))) << program;
  expect_gradients_match(at, [&](std::size_t k) { return fmt::format("{} of {}", k, program); });
}

TEST(Functions, BinaryLogLossAndTraceDot) {
  expect_density("parameters { real a; } model { target += sum(binary_log_loss({1, 0}, {a, a / 2})); }", "", {0.4},
                 -std::log(0.4) - std::log(0.8));
  expect_density(
      "parameters { real a; } model { target += trace_dot([[1, a, 3], [4, 5, 6]], [[1, 2], [a, 4], [5, 6]]); }", "",
      {2}, (1 + 4 + 15) + (8 + 20 + 36));
}

}  // namespace
}  // namespace lockstep::test
