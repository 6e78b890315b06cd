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

/// The range is `from` to `to`, which the sign of a decides: 2 to 5 or 1 to 2. The last element of x is never set.
void expect_over_ranges(const std::string& statements,
                        const std::function<double(const std::vector<double>&)>& of_range) {
  const std::string program = R"(parameters { real a; } model {
    vector[6] x;
    for (k in 1:5) x[k] = k * a;
    int from = a > 0 ? 2 : 1;
    int to = a > 0 ? 5 : 2;
    )" + statements + " }";
  expect_density(program, "", {0.5}, of_range({1, 1.5, 2, 2.5}));
  expect_density(program, "", {-0.25}, of_range({-0.25, -0.5}));
}

TEST(Ranges, MayVaryWithinAContainer) {
  const auto total = [](double (*term)(double)) {
    return [term](const std::vector<double>& x) {
      return std::transform_reduce(x.begin(), x.end(), 0.0, std::plus(), term);
    };
  };
  const auto sum = total([](double x) { return x; });
  expect_over_ranges("target += sum(x[from:to]);", sum);
  expect_over_ranges("target += sum(x[:to]) - sum(head(x, from - 1));", sum);
  expect_over_ranges("for (item in segment(x, from, to - from + 1)) target += item;", sum);
  expect_over_ranges("vector[6] y = zeros_vector(6); y[from:to] = x[from:to]; target += sum(y);", sum);
  expect_over_ranges("target += dot_product(x[from:to], x[from:to]);", total([](double x) { return x * x; }));
  expect_over_ranges("x[from:to] ~ std_normal();", total([](double x) { return -x * x / 2; }));
  expect_over_ranges("target += exp(log_sum_exp(x[from:to]));", total([](double x) { return std::exp(x); }));
  expect_over_ranges("target += exp(log_sum_exp(x[1:to])) - (from - 1) * exp(a);",
                     total([](double x) { return std::exp(x); }));
  expect_over_ranges("target += mean(x[from:to]) * size(x[from:to]);", sum);
  expect_over_ranges("target += reverse(x[from:to])[1];", [](const std::vector<double>& x) { return x.back(); });
  expect_over_ranges("target += max(x[from:to]);", [](const std::vector<double>& x) { return std::ranges::max(x); });
  expect_over_ranges("vector[2] pair = x[from:from + 1]; target += pair[2];",
                     [](const std::vector<double>& x) { return x[1]; });
}

TEST(Ranges, ThatLeaveTheirContainerReject) {
  const std::string program = "parameters { vector[3] x; } model { target += sum(x[1:(x[1] > 0 ? 4 : 2)]); }";
  expect_density(program, "", {-1, 3, 9}, 2);
  const TemporaryFolder folder;
  write_file(folder / "model.stan", program);
  EXPECT_THAT(shell(folder, "lockstep density model.stan --at 1,3,9 --json").out, HasSubstr("rejected"));
  EXPECT_THAT(
      refusal(stan_job("parameters { vector[3] x; } model { target += sum(append_row(x, x[1:(x[1] > 0 ? 3 : 2)])); }")),
      HasSubstr("Write it as a loop"));
}

TEST(Loops, ThatMeetTheirCapSaySoWithTheirLine) {
  const auto counting = [](int mean) {
    return stan_job(
        fmt::format("parameters {{ real z; }}\nmodel {{\nreal k = 0;\nwhile (k < {} + 20 * z) k += 1;\n"
                    "target += -z^2 / 2 + 1e-9 * k; }}",
                    mean));
  };
  const Summary cut = sized(counting(490), 64, 100, 50);
  ASSERT_FALSE(cut.warnings.empty());
  EXPECT_EQ(cut.warnings[0].code, "loop-cap");
  EXPECT_THAT(cut.warnings[0].message, HasSubstr("model.stan:4:1: this loop met its cap of 500 trips"));
  EXPECT_NE(cut["z"].verdict, Verdict::kAgree);
  EXPECT_FALSE(warns(sized(counting(100), 64, 100, 50), "loop-cap"));
}

}  // namespace
}  // namespace lockstep::test
