#include "language/stan.hpp"
#include "support/stan.hpp"

namespace lockstep::test {
namespace {

/// Writes functions of a vector with loops, recurrences, branches on data and on parameters, and early exits.
class RandomFunction {
 public:
  explicit RandomFunction(unsigned seed) : random_(seed) {}

  std::string body() {
    return "real s = x[1]; real t = 0.5; vector[6] v = x * 0.5; int k = 1;\n" + statements(3, 6, false) +
           "return s + t * v[k] + sum(sin(v));";
  }

 private:
  unsigned below(unsigned end) { return random_() % end; }

  std::string index() {
    const unsigned choice = below(3 + static_cast<unsigned>(counters_.size()) * 2);
    if (choice >= 3) return counters_[(choice - 3) / 2];
    return choice == 0 ? "k" : std::to_string(1 + below(6));
  }

  std::string value(int depth) {
    const auto one = [&](const char* format) { return fmt::format(fmt::runtime(format), value(depth - 1)); };
    const auto two = [&](const char* format) {
      const std::string first = value(depth - 1);
      return fmt::format(fmt::runtime(format), first, value(depth - 1));
    };
    switch (below(depth > 0 ? 13 : 5)) {
      case 0:
        return "s";
      case 1:
        return "t";
      case 2:
        return "v[" + index() + "]";
      case 3:
        return "x[" + index() + "]";
      case 4:
        return fmt::format("0.{}", 1 + below(9));
      case 5:
        return two("({} + {})");
      case 6:
        return two("({} * tanh({}))");
      case 7:
        return two("({} / (1 + square({})))");
      case 8:
        return one("log1p_exp({})");
      case 9:
        return two("({0} > 0.123 ? sqrt({0} - 0.1) : {1})");
      case 10:
        return two("log_sum_exp({}, {})");
      case 11:
        return one("dot_product(inv_logit(v), x * {}) / 6");
      default:
        return "mean(v[:" + std::to_string(1 + below(6)) + "])";
    }
  }

  std::string statement(int depth, bool in_loop) {
    const std::string first = value(2);
    switch (below(depth > 0 ? 13 : 8)) {
      case 0:
        return fmt::format("s = sin({});", first);
      case 1:
        return fmt::format("t += 0.1 * tanh({});", first);
      case 2:
        return fmt::format("v[{}] = atan({});", index(), first);
      case 3:
        return fmt::format("v[{}] -= 0.2 * cos({});", index(), first);
      case 4:
        return fmt::format("v = 0.5 * reverse(v) + 0.1 * tanh({});", first);
      case 5:
        return "k = 1 + (k * 2) % 6;";
      case 6:
        return fmt::format("v[2:4] = v[{{3, 1, 3}}] * inv_logit({});", first);
      case 7:
        return fmt::format("if ({} > 0.789) {};", first,
                           in_loop && below(3) > 0 ? (below(2) == 0 ? "break" : "continue") : "return s * t");
      case 8:
      case 9: {
        const std::string test = below(2) == 0 ? index() + " > 2" : first + " < 0.456";
        const std::string yes = statements(depth - 1, 2, in_loop);
        return fmt::format("if ({}) {{ {} }} else {{ {} }}", test, yes, statements(depth - 1, 1, in_loop));
      }
      case 10:
        return fmt::format("{{ real w{0} = 0.3 * inv_logit({1}); while (w{0} < 1) {{ w{0} += 0.31; {2} }} }}", depth,
                           first, statements(0, 1, true));
      default: {
        const std::string range = fmt::format("{}:{}", below(2) == 0 ? "1" : index(), 5 + below(2));
        counters_.push_back(fmt::format("i{}", depth));
        const std::string inner = statements(depth - 1, 3, true);
        counters_.pop_back();
        return fmt::format("for (i{} in {}) {{ {} }}", depth, range, inner);
      }
    }
  }

  std::string statements(int depth, int count, bool in_loop) {
    std::string text;
    for (int k = 0; k < count; ++k) text += statement(depth, in_loop) + "\n";
    return text;
  }

  std::mt19937 random_;
  std::vector<std::string> counters_;
};

class RandomPrograms : public ::testing::TestWithParam<unsigned> {};
INSTANTIATE_TEST_SUITE_P(Seeded, RandomPrograms, ::testing::Range(0U, 12U));

// As transformed data a function runs with plain branches on the host, and on parameters with masks in a kernel.
TEST_P(RandomPrograms, AgreeWithTheHostAndWithFiniteDifferences) {
  const std::vector<double> point = {0.31, -0.72, 1.13, 0.54, -0.25, 0.96};
  const std::string body = RandomFunction(GetParam()).body();
  SCOPED_TRACE(body);
  const Evaluated at = evaluate(
      fmt::format("functions {{ real f(vector x) {{\n{}\n}} }} transformed data {{ real h = f([0.31, -0.72, 1.13, "
                  "0.54, -0.25, 0.96]'); }}"
                  "parameters {{ vector[6] p; }} model {{ target += f(p); }} generated quantities {{ real host = h; }}",
                  body),
      "", point);
  EXPECT_NEAR(at.log_density, at.reported.at("host"), 1e-11);
  expect_gradients_match(at, [](std::size_t k) { return std::to_string(k); });
}

TEST(Language, IndexingAssignmentAndControlFlowHaveStansMeaning) {
  const Evaluated at = evaluate(R"(
    functions {
      int factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }
      real which(int x) { return 1; }
      real which(real x) { return 2; }
      void prior_lp(real x) { target += -x; }
      real own_lpdf(real y, real m) { return -square(y - m); }
    }
    data { array[3] int sizes; vector[sum(sizes)] y; }
    parameters { real float; real threadIdx; }
    model {
      int position = 1;
      for (n in sizes) { segment(y, position, n) ~ normal(float * n, 1); position += n; }
      prior_lp(threadIdx);
      float ~ own(threadIdx);
    }
    generated quantities {
      matrix[2, 3] m = [[1, 2, 3], [4, 5, 6]];
      vector[3] shifted = [1, 2, 3]';
      real order = 0;
      m[2, {3, 1}] = m[1, 1:2] * float;
      m[:, 2] ./= [2, 5]';
      shifted[2:3] = shifted[1:2];
      for (item in m[:, 1:2]) order = 10 * order + item;
      array[5] real numbers = {7 / 2, -7 %/% 2, -7 % 3, -2^2, factorial(5)};
      real overload = 10 * which(1) + which(1.0);
      real guarded = size(y) > 9 && y[10] > 0 ? y[11] : size(y[3:2]);
    })",
                                R"({"sizes": [1, 0, 2], "y": [1, 2, 3]})", {2, 0.5});
  EXPECT_NEAR(at.log_density, -(1 + 4 + 1) / 2.0 - 0.5 - 2.25, 1e-12);
  const std::map<std::string, double> expected = {{"m[2,1]", 4},      {"m[2,3]", 2},      {"shifted[3]", 2},
                                                  {"order", 1411},    {"numbers[1]", 3},  {"numbers[2]", -3},
                                                  {"numbers[3]", -1}, {"numbers[4]", -4}, {"numbers[5]", 120},
                                                  {"overload", 12},   {"guarded", 0}};
  for (const auto& [name, value] : expected) EXPECT_EQ(at.reported.at(name), value) << name;
  expect_gradients_match(at, [](std::size_t k) { return std::to_string(k); });
}

TEST(Language, TruncationRenormalises) {
  const Evaluated at = evaluate(
      "parameters { real m; } model { [1, 2] ~ exponential(m) T[0.5, 3]; 2 ~ poisson(m) T[1, ]; 1 ~ exponential([m, 2 "
      "* m]) T[, 2]; }",
      "", {0.8});
  const double between = 2 * std::log(0.8 / (std::exp(-0.4) - std::exp(-2.4))) - 2.4;
  const double counts = 2 * std::log(0.8) - 0.8 - std::log(1 - std::exp(-0.8));
  EXPECT_NEAR(at.log_density,
              between + counts + std::log(0.8 * 1.6 / (1 - std::exp(-1.6)) / (1 - std::exp(-3.2))) - 2.4, 1e-12);
  expect_gradients_match(at, [](std::size_t /*k*/) { return "m"; });
}

TEST(Language, NeitherCodeNorStorageGrowsWithTheRows) {
  const auto compile = [](int rows) {
    std::string ones;
    for (int row = 0; row < rows; ++row) ones += row == 0 ? "1" : ",1";
    return language::compile_stan(
               R"(
      data { int N; vector[N] x, y; array[N] int g; }
      parameters { vector[2] secret_name; real<lower=0> s; }
      model {
        vector[N] residual = y - secret_name[g] .* x;
        vector[N] mu;
        for (n in 1:N) mu[n] = secret_name[g[n]] + exp(s * x[n]);
        y ~ student_t(4, mu, s);
        g ~ poisson_log(append_col(x, y) * secret_name);
        target += -dot_self(residual) / s;
        for (n in 1:N) target += log_mix(0.3, normal_lpdf(y[n] | 0, s), normal_lpdf(y[n] | secret_name[1], 1));
      })",
               "m.stan",
               language::read_data(fmt::format(R"({{"N": {0}, "x": [{1}], "y": [{1}], "g": [{1}]}})", rows, ones), "d"),
               "Code")
        .code;
  };
  const language::Code small = compile(2000);
  const language::Code large = compile(100'000);
  EXPECT_EQ(split(large.source, '\n').size(), split(small.source, '\n').size());
  EXPECT_EQ(large.working_values, small.working_values);
  EXPECT_LT(large.working_values, 200);
  EXPECT_THAT(large.source, Not(HasSubstr("secret")));
}

struct Mistake {
  const char* program;
  const char* data;
  const char* message;
};

TEST(Language, MistakesAreNamedWithTheirPlace) {
  const std::vector<Mistake> mistakes = {
      {"parameters { real x }", "", "model.stan:1:21: expected \";\""},
      {"parameters { real x; }\nmodel { x ~ normall(0, 1); }", "",
       "model.stan:2:13: unknown distribution \"normall\". Did you mean \"normal\"?"},
      {"parameters { real sigma; }\nmodel { target += sigm; }", "",
       "2:19: unknown variable \"sigm\". Did you mean \"sigma\"?"},
      {"parameters { vector[2] v; }\nmodel { real y = v; }", "", "2:14: y is real, and cannot be given vector"},
      {"parameters { vector[2] v; }\nmodel { target += v * v; }", "", "2:21: vector cannot be multiplied by vector"},
      {"parameters { vector[2] v; }\nmodel { v ~ normal([1, 2, 3], 1); }", "",
       "2:13: the arguments of normal differ in size: 2 and 3"},
      {"parameters { real x; }\nmodel { x ~ poisson(1); }", "", "2:13: poisson cannot take (real, int)"},
      {"parameters { real x; }\nmodel { x = 1; }", "", "2:9: \"x\" cannot be assigned"},
      {"parameters { int k; }", "", "1:18: \"k\" cannot be an integer"},
      {"parameters { real x; }\nmodel { target += normal_rng(x, 1); }", "", "2:19: normal_rng draws random numbers"},
      {"functions { real f(real x) { return dae(x); } }", "", "1:37: dae is not supported"},
      {"parameters { complex z; }", "", "1:14: the type complex is not supported"},
      {"parameters { tuple(real, real) z; } model { target += z.3; }", "", "1:56: this tuple has no part .3"},
      {"functions { real f(real x) { return f(x); } } parameters { real x; } model { target += f(x); }", "",
       "nested too deeply"},
      {"data { int N; } parameters { real x; }", "{}", "1:12: \"N\" is missing from data.json"},
      {"data { vector[3] y; } parameters { real x; }", "{\n\"y\": [1, 2]}",
       "data.json, line 2: \"y\" is of size 2, but model.stan:1:18 declares it of size 3"},
      {"data { int N; } parameters { real x; }", R"({"N": 2.5})", "\"N\" holds 2.5, which does not fit the int"},
      {"data { int N; } parameters { real x; }", R"({"N": 3e9})", "does not fit the int"},
      {"data { matrix[2, 2] m; } parameters { real x; }", R"({"m": [[1, 2], [3]]})", "its rows differ in length"},
      {"data { real y; } parameters { real x; }", "{\"y\": 1,\n oops}", "data.json, line 2: this is not JSON"},
      {"data { vector<lower=0>[6] s; } parameters { real x; }", R"({"s": [1, 1, 1, 1, -2, 1]})",
       "s must not be below its lower bound, but is -2"},
      {"data { simplex[2] w; } parameters { real x; }", R"({"w": [0.5, 0.6]})",
       "w: the sum of a simplex must be 1, but is 1.1"},
      {"data { array[6] int g; } parameters { vector[2] a; }\nmodel { a[g] ~ normal(0, 1); }",
       R"({"g": [1, 2, 1, 2, 3, 1]})", "2:10: index 3 is out of range for a, which has size 2"},
      {"data { real y; } parameters { real x; }\nmodel { y ~ normal(x, 1); }", R"({"y": NaN})",
       "2:13: normal: the outcome must be a number"},
      {"parameters { real x; }\nmodel { target += log(-1 - x^2); }", "", "At 0, model.stan:2:9"}};
  for (const Mistake& each : mistakes) EXPECT_THAT(refusal(stan_job(each.program, each.data)), HasSubstr(each.message));
}

TEST(Data, IsReadAsROrPythonMeantIt) {
  const Evaluated at = evaluate(
      "data { int N; vector[1] one; array[3] real odd; array[0, 3] int none; real plain; } parameters { real x; } "
      "model { x ~ normal(0, 1); }"
      "generated quantities { real total = N + one[1] + plain + is_inf(odd[1]) + (odd[2] < 0) + is_nan(odd[3]); }",
      R"({"N": 1e3, "one": 5, "odd": ["Inf", -Infinity, NaN], "none": [], "plain": [2], "note": {"any": "thing"}})",
      {0});
  EXPECT_EQ(at.reported.at("total"), 1010);
}

TEST(Programs, WhoseCoordinatesAreIndependentGetAPartialDerivative) {
  const auto separable = [](const std::string& model) {
    const std::string program =
        "transformed data { vector[40] sd = linspaced_vector(40, 0.1, 4); }"
        "parameters { vector[40] x; } model { " +
        model + " }";
    return language::compile_stan(program, "m.stan", {}, "Code").code.source.find("kSeparable = true") !=
           std::string::npos;
  };
  EXPECT_TRUE(separable("x ~ normal(0, sd);"));
  EXPECT_TRUE(separable("for (k in 1:40) x[k] ~ student_t(4, 1, sd[k]); x ~ std_normal();"));
  EXPECT_FALSE(separable("x ~ normal(x[1], sd);"));
  EXPECT_FALSE(separable("x ~ normal(0, sd); sum(x) ~ std_normal();"));
}

}  // namespace
}  // namespace lockstep::test
