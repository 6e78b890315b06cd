// Programs that are easily misread, and the parts of the language that real programs lean on.
#include "base/files.hpp"
#include "language/stan.hpp"
#include "support/stan.hpp"

namespace lockstep::test {
namespace {

using ::testing::AllOf;

TEST(Meaning, ConstantsTypesAndShortCircuitsAreStans) {
  const Evaluated at = evaluate(R"(
    functions {
      real narrow_lpdf(real y, real mu) { return normal_lupdf(y | mu, 0.1); }
      int is_small(real x) { if (x > 0) reject("x is positive"); return x < -1; }
      real stretch_jacobian(real u) { jacobian += u / 4; return u; }
    }
    transformed data { int flag = 1; vector[2] v = [3, 4]'; }
    parameters { real x; }
    transformed parameters { real y = stretch_jacobian(x); jacobian += x / 4; }
    model {
      target += narrow_lpdf(0 | x) - narrow_lupdf(0 | x);
      if (x <= 0 && is_small(x) || x > 0 || is_small(x)) target += 10;
      target += target() * x;
      {x, y} ~ normal(0, 1e8);
    }
    generated quantities {
      real half = (flag ? 1 : 2.5) / 2 + (!flag ? sum(v) : 1) / 4 + (flag ? 1 : size(v)) / 2;
      real walked = 0;
      for (i in 1:(x > 0 ? 1 : 2)) walked += v[2 * i];
    })",
                                "", {0.5});
  const double before = 0.25 - std::log(0.1 * std::sqrt(2 * std::numbers::pi)) + 10;
  EXPECT_NEAR(at.log_density, 1.5 * before, 1e-10);
  EXPECT_NEAR(at.gradient[0], 1.5 * 0.5 + before, 1e-10);
  EXPECT_EQ(at.reported.at("half"), 0.75);
  EXPECT_EQ(at.reported.at("walked"), 4);
}

TEST(Meaning, DigitsSurviveExtremeArguments) {
  // From mpmath.
  const std::vector<std::pair<std::string, double>> cases = {
      {"neg_binomial_2_lpmf(5 | 3, 1e15 * one)", -2.29443030},
      {"beta_binomial_lpmf(3 | 10, 1e14 * one, 1e14)", -2.14398006},
      {"gamma_lpdf(1 | 1e15 * one, 1e15)", 16.35044966},
      {"inv_gamma_lpdf(1 | 1e15 * one, 1e15)", 16.35044966},
      {"beta_lpdf(0.5 | 1e15 * one, 1e15)", 17.39017044},
      {"student_t_lpdf(1 | 1e15 * one, 0, 1)", -1.41893853},
      {"student_t_lcdf(-3 | 1e15 * one, 0, 1)", -6.60772622},
      {"gamma_p(50000 * one, 49900)", 0.327790993},
      {"gamma_q(1e12 * one, 1e12 + 1e6)", 0.158655254},
      {"poisson_lccdf(20000 | 20000 * one)", -0.696915512},
      {"ordered_probit_lpmf(2 | 46 * one, [0, 1]')", -1017.22609},
      {"lbeta(0.5, 1e15 * one)", -16.6970232545},
      {"exp(lognormal_lpdf(one - 1 | 0, 1))", 0}};
  std::string values;
  for (std::size_t k = 0; k < cases.size(); ++k) values += fmt::format("real v{} = {};", k, cases[k].first);
  const Evaluated at = evaluate(
      "parameters { real one; } model { 50.3 ~ normal(one, 1) T[50, 52]; }"
      "generated quantities { " +
          values + " }",
      "", {1});
  for (std::size_t k = 0; k < cases.size(); ++k)
    EXPECT_NEAR(at.reported.at(fmt::format("v{}", k)), cases[k].second, 1e-8 * std::abs(cases[k].second))
        << cases[k].first;
  expect_gradients_match(at, [](std::size_t) { return "a far truncation"; });
}

TEST(Meaning, InvalidArgumentsAndEndsOfSupportsAreNotPassedOver) {
  const auto trouble = [](const std::string& model) {
    return refusal(stan_job("parameters { vector<lower=0>[2] x; } model { " + model + " }"));
  };
  EXPECT_THAT(trouble("x ~ multi_normal([0, 0]', [[1, 0.9], [0.1, 1]]);"), HasSubstr("symmetric"));
  EXPECT_THAT(trouble("1 ~ ordered_logistic(x[1], [2, 1]');"), HasSubstr("above the one before"));
  EXPECT_THAT(trouble("0.5 ~ pareto(1, x[1]);"), HasSubstr("-inf"));
}

TEST(Meaning, AFatalErrorEndsTheRun) {
  const TemporaryFolder folder;
  for (const auto& [limit, status] : {std::pair{2.5, 1}, {1e300, 0}}) {
    write_file(folder / "m.stan",
               fmt::format("data {{ real most; }} parameters {{ real x; }} model {{ x ~ std_normal(); "
                           "if (x > most) fatal_error(\"{{x}} is too large\"); }}"));
    const Output output = shell(folder, fmt::format("lockstep sample m.stan --backend cpu --set most={}", limit));
    EXPECT_EQ(output.status, status);
    EXPECT_EQ(output.err.find("m.stan:1:84: fatal error: {x} is too large") != std::string::npos, status == 1)
        << output.err;
  }
}

TEST(Tuples, AreDataParametersArgumentsAndResults) {
  const Evaluated at = evaluate(R"(
    functions {
      tuple(real, tuple(int, vector)) digest(tuple(vector, real) t) {
        if (t.2 > 0) return (mean(t.1), (size(t.1), t.2 * t.1));
        return (0, (0, t.1));
      }
    }
    data { array[2] tuple(vector[2], int) rows_; }
    parameters { tuple(real<lower=0>, real) p; }
    model { p.1 ~ exponential(1); target += digest((rows_[2].1, p.2)).2.2; }
    generated quantities {
      tuple(real, tuple(int, vector[2])) d = digest((rows_[1].1, p.2));
      real a = 1, b = 2, total = 0;
      (a, b) = (b, a);
      for (item in rows_) total += item.2 * item.1[2];
    })",
                                R"({"rows_": [{"1": [1, 2], "2": 10}, {"1": [3, 4], "2": 100}]})", {0, 3});
  EXPECT_EQ(at.gradient[1], 7);
  const std::map<std::string, double> expected = {{"d.1", 1.5}, {"d.2.1", 2}, {"d.2.2[2]", 6},
                                                  {"a", 2},     {"b", 1},     {"total", 420}};
  for (const auto& [name, value] : expected) EXPECT_EQ(at.reported.at(name), value) << name;
}

TEST(Solvers, MatchClosedFormsWithTheirGradients) {
  const Evaluated at = evaluate(R"(
    functions {
      vector cooling(real t, vector y, real k) { return -k * (y - 20); }
      vector chain(real t, vector y, real k) { return [-5000 * y[1], 5000 * y[1] - k * y[2]]'; }
      vector balance(vector y, real k) { return square(y) - k; }
      real bump(real u, real gap, array[] real p, array[] real r, array[] int i) { return exp(-p[1] * u); }
    }
    parameters { vector[4] k; }
    transformed parameters {
      vector[4] v = [ode_rk45_tol(cooling, [90]', 0, {1.0, 2.0}, 1e-10, 1e-10, 1000, k[1])[2, 1],
                     ode_bdf(chain, [1, 0]', 0, {2.0}, k[2])[1, 2], solve_newton(balance, [1]', k[3])[1],
                     integrate_1d(bump, 0, positive_infinity(), {k[4]}, {0.0}, {0})]';
    }
    model { target += v; })",
                                "", {0.3, 0.8, 2, 4});
  const double share = 5000 / (5000 - 0.8);
  const std::array values = {20 + 70 * std::exp(-0.6), share * std::exp(-1.6), std::sqrt(2.0), 0.25};
  const std::array slopes = {-140 * std::exp(-0.6), values[1] * (share / 5000 - 2), 0.5 / std::sqrt(2.0), -1.0 / 16};
  for (std::size_t k = 0; k < 4; ++k) {
    EXPECT_NEAR(at.reported.at(fmt::format("v[{}]", k + 1)), values.at(k), 1e-8 * values.at(k)) << k;
    EXPECT_NEAR(at.gradient[k], slopes.at(k), 1e-7 * std::abs(slopes.at(k))) << k;
    EXPECT_NEAR(at.stepped[k], at.gradient[k], 1e-12) << k;
  }
}

TEST(Includes, AreFoundOnThePathAndKeptInTheCheckpoint) {
  const TemporaryFolder folder;
  std::filesystem::create_directories(folder / "lib/pre");
  write_file(folder / "lib/pre/a.stan", "#include \"b.stan\"\n");
  write_file(folder / "lib/pre/b.stan", "real centre() { return 7; }");
  write_file(folder / "m.stan",
             "functions {\n#include /pre/a.stan\n} parameters { real x; } model { x ~ normal(centre(), 1); }");
  EXPECT_THAT(shell(folder, "lockstep density m.stan").err,
              AllOf(HasSubstr("m.stan:2:1"), HasSubstr("--include-path")));
  EXPECT_THAT(shell(folder, "lockstep density m.stan --include-path lib --at 4 --backend cpu").out,
              HasSubstr("-4.5\ngradient     3\n"));
  const Output resumed = shell(folder,
                               "lockstep sample m.stan --include-path lib --backend cpu --out run >&2 && "
                               "mv lib gone && lockstep resume run --steps 400 --backend cpu --json");
  const nlohmann::json x = nlohmann::json::parse(resumed.out)["observables"]["x"];
  EXPECT_TRUE(matches(x["mean"], x["mcse"], 7, 0.01));
  write_file(folder / "gone/pre/b.stan", "#include <a.stan>");
  EXPECT_THAT(shell(folder, "lockstep density m.stan --include-path gone").err, HasSubstr("includes itself"));
}

TEST(Data, IsReadFromRDumps) {
  const language::DataFile data = language::read_data(
      "# saved\n\"n\" <-\n3L\nm <- structure(c(1, 2, 3, 4, 5, -Inf), .Dim = 2:3); r = 3:1\nnone <- integer(0)\n"
      "gap <- c(1, NA)\nwords <- list(a = \"x\")\n",
      "d.R");
  EXPECT_EQ(data.values("n", {}, true, ""), std::vector{3.0});
  EXPECT_EQ(data.values("m", {2, 3}, false, ""), (std::vector<double>{1, 3, 5, 2, 4, -INFINITY}));
  EXPECT_EQ(data.values("r", {3}, true, ""), (std::vector<double>{3, 2, 1}));
  EXPECT_TRUE(data.values("none", {0}, true, "").empty());
  EXPECT_THAT(refusal([&] { data.values("gap", {2}, false, ""); }), AllOf(HasSubstr("line 6"), HasSubstr("NA")));
  EXPECT_THAT(refusal([] { language::read_data("a <- c(1, 2", "d.R"); }), HasSubstr("but found the end"));
  EXPECT_THAT(refusal([] { language::read_data("a <- 1:1e12", "d.R"); }), HasSubstr("limit"));
}

TEST(TransformedData, MayLeaveIntsUnsetAndMayWorkLongButNotForEver) {
  const auto compile = [](const std::string& body) {
    // No budget would stop these.
    language::compile_stan("transformed data { " + body + " } parameters { real x; }", "m.stan", {}, "Code",
                           {.budget = 1ULL << 62});
  };
  EXPECT_NO_THROW(compile("array[3] int some; some[1] = 2; array[3] int copy = some; real first = copy[1];"));
  EXPECT_THAT(refusal([&] { compile("array[3] int some; some[1] = 2; real last = some[3];"); }),
              HasSubstr("before it has"));
  for (const char* endless :
       {"while (1) {}", "int i = 0; real s = 0; while (i < 9) s += 1;", "real s = 1; while (s > 0) s += 0.5;"})
    EXPECT_THAT(refusal([&] { compile(endless); }), HasSubstr("does not end"));
  for (const char* honest : {"int i = 0; while (i < 500000) i += 1;", "int i = 0; while (i %/% 500000 < 1) i += 1;",
                             "real s = 1; while (s > 1e-3) s *= 0.99999;"})
    EXPECT_NO_THROW(compile(honest)) << honest;
}

}  // namespace
}  // namespace lockstep::test
