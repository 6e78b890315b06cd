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

TEST(Recursion, MayBeEndedByTheDataOrALiteral) {
  const std::string rest =
      " data { int N; array[N] int n; } parameters { real a; } model { for (i in 1:N) target += f(a, n[i]); }";
  const std::string data = R"({"N": 6, "n": [0, 1, 2, 3, 7, 1]})";
  const double powers = 1 + 2 * 1.5 + std::pow(1.5, 2) + std::pow(1.5, 3) + std::pow(1.5, 7);
  for (const std::string functions :
       {"real f(real a, int n) { if (n == 0) return 1; return a * f(a, n - 1); }",
        "real f(real a, int n) { return n > 0 ? a * f(a, n - 1) : 1; }",
        "real f(real a, int n) { real p = 1; for (once in 1:min(n, 1)) p = a * f(a, n - 1); return p; }",
        "vector g(real a, int n) { if (n > 0) return a * g(a, n - 1); else return [1, 2]'; } real f(real a, int n) { "
        "return g(a, n)[1]; }",
        "real g(real a, int n, real cap) { return !is_inf(cap) || n > 9 ? g(a, n, positive_infinity()) : a^n; }"
        "real f(real a, int n) { return g(a, n, 10); }"})
    expect_density("functions { " + functions + " }" + rest, data, {1.5}, powers);
  expect_density("functions { real f(real a, int n) { return n < 2 ? a * n : f(a, n - 1) + f(a, n - 2); } }" + rest,
                 data, {1.5}, 1.5 * (0 + 1 + 1 + 2 + 13 + 1));
}

TEST(Recursion, ThatAParameterEndsIsRefused) {
  for (const char* call : {"f(a / 2)", "f(a / 2) + f(a / 3)"})
    EXPECT_THAT(refusal(stan_job(fmt::format("functions {{ real f(real a) {{ return a < 1 ? a : {}; }} }} parameters "
                                             "{{ real a; }} model {{ target += f(a); }}",
                                             call))),
                HasSubstr("ended by the data"));
}

}  // namespace
}  // namespace lockstep::test
