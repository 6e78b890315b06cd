// Constraints and random draws, by the moments that they must have.
#include <numbers>

#include "support/support.hpp"

namespace lockstep::test {
namespace {

using std::numbers::pi;

// A wrong Jacobian would tilt each of these laws.
TEST(Constraints, HaveTheRightJacobians) {
  const Summary summary = sized(stan_job(R"(
    parameters {
      real<lower=1> above; real<upper=-1> below; real<lower=0, upper=1> u; real<lower=0, upper=1 - u> v;
      vector<lower=[0, negative_infinity()]'>[2] mixed; real<offset=3, multiplier=u + 1> affine;
      ordered[2] o; positive_ordered[2] p; array[2] simplex[3] w; unit_vector[3] n; sum_to_zero_vector[3] z;
      cholesky_factor_corr[3] L; corr_matrix[3] R; cov_matrix[2] S; cholesky_factor_cov[3, 2] C;
    }
    model {
      above ~ exponential(1); -below ~ exponential(2); mixed ~ std_normal(); affine ~ normal(1, 1); o ~ std_normal();
      p ~ exponential(1); w[1] ~ dirichlet([1, 2, 5]'); z ~ std_normal(); L ~ lkj_corr_cholesky(2);
      S ~ wishart(5, [[1, 0.5], [0.5, 2]]); to_vector(C) ~ std_normal();
    }
    generated quantities {
      real n2 = n[3]^2; real z2 = z[1]^2; real L2 = tcrossprod(L)[3, 2]^2; real R2 = R[2, 3]^2; real R1 = R[1, 2]^2;
    })"),
                                512, 200, 300);
  const std::map<std::string, double> means = {{"above", 2},
                                               {"below", -1.5},
                                               {"u", 1.0 / 3},
                                               {"v", 1.0 / 3},
                                               {"mixed[1]", std::sqrt(2 / pi)},
                                               {"mixed[2]", 0},
                                               {"affine", 1},
                                               {"o[2]", 1 / std::sqrt(pi)},
                                               {"p[1]", 0.5},
                                               {"p[2]", 1.5},
                                               {"w[1,3]", 0.625},
                                               {"w[2,1]", 1.0 / 3},
                                               {"n2", 1.0 / 3},
                                               {"z2", 2.0 / 3},
                                               {"L2", 1.0 / 6},
                                               {"R1", 0.25},
                                               {"R2", 0.25},
                                               {"S[1,2]", 2.5},
                                               {"S[2,2]", 10},
                                               {"C[2,2]", std::sqrt(2 / pi)},
                                               {"C[3,1]", 0}};
  for (const auto& [name, mean] : means) EXPECT_TRUE(mean_matches(summary[name], mean, 0.01 * std::max(mean, 1.0)));
}

TEST(Constraints, AStartInJsonIsOnTheDeclaredScale) {
  Job job = stan_job(
      "parameters { real<lower=1, upper=5> a; real<upper=a> b; simplex[3] w; positive_ordered[2] p; cov_matrix[2] S; "
      "corr_matrix[3] R; real free; }");
  job.sampler = "rwm(step=1e-12)";
  job.files[job.init = "init.json"] =
      R"({"a": 2, "b": -3, "w": [0.2, 0.3, 0.5], "p": [1, 4], "S": [[2, 1], [1, 3]], "R": [[1, 0.2, 0.3], [0.2, 1, -0.4], [0.3, -0.4, 1]]})";
  const Summary summary = sized(job, 16, 0, 1);
  for (const auto& [name, value] :
       std::map<std::string, double>{{"a", 2}, {"b", -3}, {"w[2]", 0.3}, {"p[2]", 4}, {"S[2,2]", 3}, {"R[2,3]", -0.4}})
    EXPECT_NEAR(summary[name].mean, value, 1e-9) << name;
  EXPECT_GT(summary["free"].sd, 0.5);
}

struct Draw {
  const char* expression;
  double mean;
  double variance;
};

const std::vector<std::vector<Draw>> kDraws = {
    {{"std_normal_rng()", 0, 1},
     {"sum(normal_rng([1, 2], 3))", 3, 18},
     {"student_t_rng(10, 1, 2)", 1, 5},
     {"cauchy_rng(1, 2) > 3", 0.25, 0.1875},
     {"double_exponential_rng(1, 2)", 1, 8},
     {"logistic_rng(1, 2)", 1, 4 * pi* pi / 3},
     {"gumbel_rng(0, 1)", std::numbers::egamma, pi* pi / 6},
     {"log(lognormal_rng(1, 2))", 1, 4},
     {"exponential_rng(2)", 0.5, 0.25},
     {"gamma_rng(3, 2)", 1.5, 0.75},
     {"gamma_rng(0.3, 1)", 0.3, 0.3},
     {"inv_gamma_rng(10, 9)", 1, 0.125},
     {"chi_square_rng(4)", 4, 8},
     {"1 / inv_chi_square_rng(4)", 4, 8},
     {"16 / scaled_inv_chi_square_rng(4, 2)", 4, 8},
     {"weibull_rng(2, 3)^2", 9, 81},
     {"rayleigh_rng(2)^2", 8, 64},
     {"log(pareto_rng(1, 2))", 0.5, 0.25},
     {"beta_rng(2, 3)", 0.4, 0.04},
     {"beta_proportion_rng(0.4, 5)", 0.4, 0.04},
     {"uniform_rng(1, 4)", 2.5, 0.75},
     {"skew_normal_rng(0, 2, 1)", 2 / std::sqrt(pi), 4 - 4 / pi}},
    {{"bernoulli_rng(0.3)", 0.3, 0.21},
     {"bernoulli_logit_rng(logit(0.3))", 0.3, 0.21},
     {"binomial_rng(7, 0.3)", 2.1, 1.47},
     {"binomial_logit_rng(1000, 0)", 500, 250},
     {"beta_binomial_rng(10, 2, 3)", 4, 6},
     {"poisson_rng(2.5)", 2.5, 2.5},
     {"poisson_log_rng(log(40))", 40, 40},
     {"neg_binomial_2_rng(6, 3)", 6, 18},
     {"neg_binomial_2_log_rng(log(6), 3)", 6, 18},
     {"neg_binomial_rng(3, 0.5)", 6, 18},
     {"categorical_rng([0.2, 0, 0.8]')", 2.6, 0.64},
     {"categorical_logit_rng([0, 0]')", 1.5, 0.25},
     {"ordered_logistic_rng(0, [-log(3), log(3)]')", 2, 0.5},
     {"bernoulli_logit_glm_rng([[1]], 1, [-1]')[1]", 0.5, 0.25}},
    {{"multinomial_rng([0.2, 0.3, 0.5]', 10)[2]", 3, 2.1},
     {"multinomial_logit_rng([0, 0]', 4)[2]", 2, 1},
     {"dirichlet_rng([2, 1, 2]')[1]", 0.4, 0.04},
     {"sum(multi_normal_rng([1, 2]', [[1, 0.5], [0.5, 2]]))", 3, 4},
     {"multi_normal_cholesky_rng({[0, 0]', [1, 2]'}, [[1, 0], [1, 2]])[2, 2]", 2, 5},
     {"multi_student_t_rng(10, [1]', [[4]])[1]", 1, 5},
     {"lkj_corr_rng(4, 1.5)[4, 3]", 0, 1.0 / 6}},
    {{"exp_mod_normal_rng(1, 2, 0.5)", 3, 8},
     {"skew_double_exponential_rng(0, 1, 0.25)", 4.0 / 3, 40.0 / 9},
     {"frechet_rng(2, 3)^-2", 1.0 / 9, 1.0 / 81},
     {"log(loglogistic_rng(1, 2))", 0, pi* pi / 12},
     {"log1p((pareto_type_2_rng(1, 2, 4) - 1) / 2)", 0.25, 0.0625},
     // With r = I1(2) / I0(2), the mean is r and the mean square 1 - r / 2.
     {"cos(von_mises_rng(3, 2) - 3)", 0.697774658, 1 - 0.697774658 / 2 - 0.697774658 * 0.697774658},
     {"hypergeometric_rng(5, 4, 6)", 2, 2.0 / 3},
     {"discrete_range_rng(-1, 4)", 1.5, 35.0 / 12},
     {"beta_neg_binomial_rng(3, 4, 2) == 0", 5.0 / 14, 45.0 / 196},
     {"yule_simon_rng(3) == 1", 0.75, 0.1875},
     {"ordered_probit_rng(1, [1]')", 1.5, 0.25},
     {"dirichlet_multinomial_rng([2, 3]', 10)[1]", 4, 6},
     {"wishart_rng(5, [[1, 0.5], [0.5, 2]])[1, 2]", 2.5, 11.25},
     {"inverse(inv_wishart_rng(5, inverse_spd([[1, 0.5], [0.5, 2]])))[2, 2]", 10, 40},
     {"hmm_latent_rng(log([[1, 3], [1, 1]]), [[1, 0], [0.5, 0.5]], [0.5, 0.5]')[1]", 1.4, 0.24}}};

class Draws : public ::testing::TestWithParam<std::size_t> {};
INSTANTIATE_TEST_SUITE_P(Group, Draws, ::testing::Range<std::size_t>(0, kDraws.size()));

TEST_P(Draws, HaveTheirMeansAndVariances) {
  const std::vector<Draw>& draws = kDraws[GetParam()];
  std::string body;
  for (std::size_t k = 0; k < draws.size(); ++k)
    body += fmt::format("real z{0} = (({1}) - ({2:e})) / sqrt({3:e}); real q{0} = z{0}^2;\n", k, draws[k].expression,
                        draws[k].mean, draws[k].variance);
  const Summary summary = sized(stan_job("generated quantities {\n" + body + "}"), 1024, 0, 200);
  for (std::size_t k = 0; k < draws.size(); ++k) {
    EXPECT_TRUE(mean_matches(summary.observables[2 * k], 0, 0.003)) << draws[k].expression;
    if (summary.observables[2 * k + 1].sd > 0) {
      EXPECT_TRUE(mean_matches(summary.observables[2 * k + 1], 1, 0.012)) << draws[k].expression;
    }
  }
}

TEST(Programs, RejectionsCutTheSupport) {
  const Summary summary = run(stan_job("parameters { real x; } transformed parameters { real<upper=0> y = -x - 1; } "
                                       "model { if (x < 0) reject(\"x = \", x); x ~ std_normal(); print(x); }"),
                              kOnCpu);
  EXPECT_TRUE(mean_matches(summary["x"], std::sqrt(2 / pi), 0.005));
  EXPECT_THAT(summary.notes, ::testing::Contains(HasSubstr("print shows nothing")));
}

TEST(Programs, ASettingReplacesANumberOfTheData) {
  const Sweep swept =
      sweep(stan_job("data { real m; } parameters { real x; } model { x ~ normal(m, 1); }", R"({"m": 0})"), "m",
            {"-2", "5"}, kOnCpu);
  EXPECT_TRUE(mean_matches(swept.summaries[0]["x"], -2, 0.003));
  EXPECT_TRUE(mean_matches(swept.summaries[1]["x"], 5, 0.003));
}

}  // namespace
}  // namespace lockstep::test
