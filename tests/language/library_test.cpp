// Each function and distribution: its value against Boost.Math or a closed form, both in a kernel and on the host,
// and its gradient against finite differences.
#include <boost/math/distributions.hpp>
#include <numbers>

#include "language/lower/lowering.hpp"
#include "support/stan.hpp"

namespace lockstep::test {
namespace {

namespace math = boost::math;
using std::exp, std::log, std::pow, std::sqrt, std::lgamma, std::numbers::pi;

// Every expression is in terms of these three, which are parameters in one evaluation and data in another.
constexpr double a = 0.7;
constexpr double b = 2.3;
constexpr double c = 0.4;

using Cases = std::vector<std::pair<std::string, double>>;

/// kms(r) has r^|i - j| at (i, j). Its determinant is (1 - r^2)^5, and its inverse is tridiagonal.
constexpr const char* kHelpers = R"(functions {
  matrix kms(real r) { matrix[6, 6] m; for (i in 1:6) for (j in 1:6) m[i, j] = r^abs(i - j); return m; }
  vector six(real a, real b) { return [a, b, 1, -a, 2 * b, 0.5]'; }
})";
const std::array kSix = {a, b, 1.0, -a, 2 * b, 0.5};

double kms_quadratic(double r) {
  double total = kSix[0] * kSix[0];
  for (std::size_t k = 1; k < 6; ++k) total += pow(kSix.at(k) - r * kSix.at(k - 1), 2) / (1 - r * r);
  return total;
}
double over_six(const std::function<double(double)>& term) {
  return std::accumulate(kSix.begin(), kSix.end(), 0.0, [&](double sum, double x) { return sum + term(x); });
}
double logistic(double x) { return 1 / (1 + exp(-x)); }
double normal_log(double y, double mu, double sigma) { return log(pdf(math::normal(mu, sigma), y)); }

Cases scalar_cases() {
  return {
      {"sqrt(a) + cbrt(-b) + square(c)", sqrt(a) - std::cbrt(b) + c * c},
      {"exp(a) + exp2(b) + expm1(c)", exp(a) + std::exp2(b) + std::expm1(c)},
      {"log(a) + log2(b) + log10(c) + log1p(a) + log1m(c)",
       log(a) + std::log2(b) + std::log10(c) + log(1 + a) + log(1 - c)},
      {"inv(a) + inv_sqrt(b) + inv_square(c)", 1 / a + 1 / sqrt(b) + 1 / (c * c)},
      {"pow(a, b) + b^-3 + c^0.5 - a^2", pow(a, b) + pow(b, -3) + sqrt(c) - a * a},
      {"sin(a) + cos(b) + tan(c)", std::sin(a) + std::cos(b) + std::tan(c)},
      {"asin(a) + acos(c) + atan(b) + atan2(a, -b)", std::asin(a) + std::acos(c) + std::atan(b) + std::atan2(a, -b)},
      {"sinh(a) + cosh(b) + tanh(c)", std::sinh(a) + std::cosh(b) + std::tanh(c)},
      {"asinh(-a) + acosh(b) + atanh(c)", std::acosh(b) + std::atanh(c) - std::asinh(a)},
      {"hypot(a, b) + fma(a, b, c) + fdim(b, a) + fmod(b, a)", std::hypot(a, b) + a * b + c + b - a + std::fmod(b, a)},
      {"abs(-a) + fabs(b) + fmin(a, b) + fmax(c, a) + min(a, c) + max(a, b)", 3 * a + 2 * b + c},
      {"floor(b) + ceil(b) + round(-a) + trunc(-b) + to_int(b) + step(a) + int_step(-a) + is_nan(a) + is_inf(b) + "
       "if_else(a < b, c, a)",
       5 + c},
      {"pi() * e() * sqrt2() * log2() * log10() + machine_precision()", pi * exp(1) * sqrt(2) * log(2) * log(10)},
      {"logit(a) + inv_logit(b) + inv_cloglog(c)", log(a / (1 - a)) + logistic(b) + 1 - exp(-exp(c))},
      {"log_inv_logit(a) + log1m_inv_logit(b) + log_inv_logit_diff(b, c)",
       log(logistic(a) * logistic(-b) * (logistic(b) - logistic(c)))},
      {"log1p_exp(a) + log1m_exp(-b) + log1m_exp(-c) + log1p_exp(400 * b) / 400",
       log((1 + exp(a)) * (1 - exp(-b)) * (1 - exp(-c))) + b},
      {"log_sum_exp(a, b) + log_diff_exp(b, c) + log_sum_exp(c, negative_infinity())",
       log((exp(a) + exp(b)) * (exp(b) - exp(c))) + c},
      {"log_mix(c, a, b) + log_mix([c, 1 - c], {a, b})", 2 * log(c * exp(a) + (1 - c) * exp(b))},
      {"lmultiply(a, b) + multiply_log(0, 0)", a * log(b)},
      {"lgamma(a) + tgamma(-b) + digamma(b)", lgamma(a) + std::tgamma(-b) + math::digamma(b)},
      {"lbeta(a, b) + beta(b, c)", log(math::beta(a, b)) + math::beta(b, c)},
      {"lchoose(b + 3, a) + binomial_coefficient_log(5, 2) + choose(6, 3)",
       lgamma(b + 4) - lgamma(a + 1) - lgamma(b + 4 - a) + log(10) + 20},
      {"log_rising_factorial(a, 2) + log_falling_factorial(b, 2) + lmgamma(2, b)",
       log(a * (a + 1) * b * (b - 1) * sqrt(pi)) + lgamma(b) + lgamma(b - 0.5)},
      {"erf(a) + erfc(b) + Phi(c) + Phi_approx(a)",
       std::erf(a) + std::erfc(b) + cdf(math::normal(), c) + logistic(0.07056 * a * a * a + 1.5976 * a)},
      {"inv_Phi(a) + std_normal_qf(c * 1e-9)", quantile(math::normal(), a) + quantile(math::normal(), c * 1e-9)},
      {"gamma_p(b, a) + gamma_q(a, 3 * b)", math::gamma_p(b, a) + math::gamma_q(a, 3 * b)},
      {"inc_beta(a, b, c)", math::ibeta(a, b, c)},
      {"trigamma(2.5) + (positive_infinity() > b) + is_nan(not_a_number())", math::trigamma(2.5) + 2}};
}

Cases container_cases() {
  const double total = over_six([](double x) { return x; });
  const double squares = over_six([](double x) { return x * x; });
  const double exps = over_six([](double x) { return exp(x); });
  return {
      {"sum(six(a, b)) + prod(six(a, b)) + mean(six(a, b)) + prod({2, 3})", total * 7 / 6 - a * a * b * b + 6},
      {"variance(six(a, b)) + sd({a, b})", (squares - total * total / 6) / 5 + (b - a) / sqrt(2)},
      {"max(six(a, b)) + min(six(a, b)) + max({1, 4}) + min({2, 3})", 2 * b - a + 6},
      {"dot_self(six(a, b)) + dot_product([a, b], [c, 1]') + norm1([a, -b]) + norm2([a, b])",
       squares + a * c + a + 2 * b + std::hypot(a, b)},
      {"distance([a, 0], [0, b]) + squared_distance(a, c) + distance(a, b)", std::hypot(a, b) + pow(a - c, 2) + b - a},
      {"log_sum_exp(six(a, b)) + softmax(six(a, b))[2] + log_softmax([a, b, c]')[3]",
       log(exps) + exp(b) / exps + c - log(exp(a) + exp(b) + exp(c))},
      {"cumulative_sum(six(a, b))[5] + reverse(six(a, b))[2] + cumulative_sum({1, 2})[2]", 5 * b + 4},
      {"sort_asc(six(a, b))[3] + sort_desc(six(a, b))[2] + quantile(six(a, b), 0.5) + rank(six(a, b), 2)",
       a + b + (a + 1) / 2 + 4},
      {"sort_indices_asc(six(a, b))[1] + 10 * sort_indices_desc({a, b, c})[1]", 24},
      {"head(six(a, b), 2)[2] + tail(six(a, b), 3)[1] + segment({a, b, c}, 2, 2)[2]", b - a + c},
      {"col(kms(c), 2)[4] + row(kms(a), 3)[2] + block(kms(c), 2, 3, 2, 2)[1, 2] + sub_col(kms(a), 2, 1, 2)[2] + "
       "sub_row(kms(a), 1, 3, 2)[2]",
       2 * c * c + a + a * a + a * a * a},
      {"append_row(six(a, b), [c, a]')[7] + append_col([a, b], c)[3] + append_row([a, b], [[1, 2], [c, 4]])[3, 1] + "
       "append_col([a, b]', [c, 1]')[2, 1] + append_array({a}, {b, c})[2]",
       3 * c + 2 * b},
      {"to_vector([[a, b], [c, 1]])[2] + to_row_vector({a, b})[2] + to_array_1d({{a, b}, {c, 1}})[2] + "
       "to_array_2d(kms(c))[1, 2] + to_matrix(six(a, b), 2, 3)[2, 2] + to_matrix(six(a, b), 2, 3, 0)[2, 2]",
       2 * c + 4 * b - a},
      {"rep_vector(a, 9)[7] + rep_row_vector(b, 2)[1] + rep_matrix(six(a, b), 3)[2, 3] + rep_matrix([a, c], 3)[3, 2] + "
       "rep_matrix(c, 2, 2)[1, 2] + rep_array([a, b], 2, 3)[2, 3, 1]",
       2 * (a + b + c)},
      {"rows(kms(a)) + cols([a, b]) + size({kms(a)}) + num_elements(kms(a)) + dims({[a, b, c]})[2] + transpose([[a, "
       "b], [c, 1]])[1, 2]",
       48 + c},
      {"sum(zeros_vector(2)) + sum(ones_vector(2)) + sum(zeros_row_vector(2)) + sum(ones_row_vector(3)) + "
       "sum(zeros_array(1)) + sum(ones_array(4)) + sum(zeros_int_array(2)) + sum(ones_int_array(5)) + "
       "uniform_simplex(4)[2] + one_hot_vector(3, 2)[2]",
       15.25},
      {"linspaced_vector(5, a, b)[2] + linspaced_row_vector(3, a, b)[1] + linspaced_array(2, a, b)[2]",
       (3 * a + b) / 4 + a + b}};
}

Cases algebra_cases() {
  const double q = kms_quadratic(c);
  const double r = 1 - c * c;
  const double root = sqrt(r);
  return {{"cholesky_decompose(kms(c))[5, 3] + cholesky_decompose(kms(a))[2, 1]", c * c * root + a},
          {"dot_self(mdivide_left_tri_low(cholesky_decompose(kms(c)), six(a, b)))", q},
          {"mdivide_right_tri_low([[a, b], [1, 0]], [[b, 9], [c, 2]])[1, 1] + mdivide_left_tri_low([[b, 9], [c, 2]], "
           "[[a], [1]])[2, 1]",
           (a - c * b / 2) / b + (1 - c * a / b) / 2},
          {"six(a, b)' * mdivide_left_spd(kms(c), six(a, b)) + mdivide_right_spd([1, 0], [[b, c], [c, 1]])[1]",
           q + 1 / (b - c * c)},
          {"six(a, b)' * (kms(c) \\ six(a, b)) + ([1, 0] / [[0, a], [b, c]])[1] + mdivide_left([[2]], [a]')[1] + "
           "mdivide_right([a], [[2]])[1]",
           q - c / (a * b) + a},
          {"inverse([[a, b], [c, 1]])[1, 2] + inverse_spd(kms(c))[2, 3] + chol2inv([[a, 0], [c, b]])[2, 2]",
           -b / (a - b * c) - c / r + 1 / (b * b)},
          {"matrix_exp([[0, 9 * a], [-9 * a, 0]])[1, 2] + matrix_exp_multiply([[-b, 1], [0, -b]], [[0], [c]])[1, 1]",
           std::sin(9 * a) + c * exp(-b)},
          {"determinant([[0, a], [b, c]]) + log_determinant(kms(c)) + log_determinant_spd(kms(a))",
           -a * b + 5 * log(r * (1 - a * a))},
          {"quad_form([[a, c], [c, b]], [1, 2]') + quad_form_sym([[a, c], [c, b]], [[1], [1]])[1, 1] + "
           "trace_quad_form(kms(c), identity_matrix(6)) + trace(kms(a))",
           2 * a + 6 * c + 5 * b + 12},
          {"quad_form_diag(kms(c), six(a, b))[1, 2] + diag_pre_multiply(six(a, b), kms(c))[2, 1] + "
           "diag_post_multiply(kms(c), six(a, b))[2, 1]",
           c * (a * b + b + a)},
          {"add_diag(kms(c), b)[3, 3] + add_diag(kms(c), six(a, b))[1, 1] + diag_matrix(six(a, b))[2, 2] + "
           "diagonal(kms(c) * kms(c))[1]",
           2 + 2 * b + a + (1 - pow(c, 12)) / r},
          {"crossprod([[a, b], [c, 1]])[1, 2] + tcrossprod([[a, b], [c, 1]])[1, 2] + "
           "multiply_lower_tri_self_transpose([[a, b], [c, 1]])[1, 2] + symmetrize_from_lower_tri([[a, b], [c, 1]])[1, "
           "2] + ([a, b]' * [c, 1])[2, 1]",
           a * b + 2 * c + 2 * a * c + b + b * c},
          {"rows_dot_product([[a, b]], [[c, 1]])[1] + columns_dot_product([a, b], [c, 1])[1] + rows_dot_self([[a, "
           "b]])[1] + columns_dot_self([[a], [c]])[1]",
           2 * a * c + b + 2 * a * a + b * b + c * c},
          {"gp_exp_quad_cov({0, a, 1}, b, c)[1, 2] + cov_exp_quad({0, 1.0}, b, c)[2, 2] + gp_exp_quad_cov({[0, 0]', "
           "[a, 1]'}, 1, {c, b})[1, 2]",
           b * b * (exp(-a * a / (2 * c * c)) + 1) + exp(-(a * a / (c * c) + 1 / (b * b)) / 2)},
          {"gp_exponential_cov({0, 1.0}, a, b)[1, 2] + gp_matern32_cov({0, 1.0}, a, b)[1, 2] + gp_matern52_cov({0, "
           "1.0}, a, b)[2, 1]",
           a * a *
               (exp(-1 / b) + (1 + sqrt(3) / b) * exp(-sqrt(3) / b) +
                (1 + sqrt(5) / b + 5 / (3 * b * b)) * exp(-sqrt(5) / b))}};
}

template <class Law>
void add_law(Cases& cases, const std::string& family, const std::string& args, const Law& law, double y,
             bool tails = true) {
  const std::string kind = language::library_names().all.contains(family + "_lpdf") ? "lpdf" : "lpmf";
  cases.emplace_back(fmt::format("{}_{}({})", family, kind, args), log(pdf(law, y)));
  if (tails)
    cases.emplace_back(fmt::format("{0}_lcdf({1}) + 2 * {0}_lccdf({1})", family, args),
                       log(cdf(law, y)) + 2 * log(cdf(complement(law, y))));
}

Cases location_cases() {
  Cases cases = {
      {"normal_lcdf(-20 * b | 0, 2) / 100 + normal_cdf(a | c, b)",
       log(cdf(math::normal(), -10 * b)) / 100 + cdf(math::normal(c, b), a)},
      {"normal_lpdf(six(a, b) | c, {1, 1, 1, 1, 1, 1})", over_six([](double y) { return normal_log(y, c, 1); })}};
  add_law(cases, "std_normal", "a", math::normal(), a);
  add_law(cases, "normal", "a | b, c", math::normal(b, c), a);
  add_law(cases, "skew_normal", "a | c, b, b", math::skew_normal(c, b, b), a, false);
  add_law(cases, "student_t", "a | b, 0, 1", math::students_t(b), a);
  cases.emplace_back("student_t_lpdf(a | 3, b, c)", log(pdf(math::students_t(3), (a - b) / c) / c));
  add_law(cases, "cauchy", "a | b, c", math::cauchy(b, c), a);
  add_law(cases, "double_exponential", "a | b, c", math::laplace(b, c), a);
  add_law(cases, "logistic", "a | b, c", math::logistic(b, c), a);
  add_law(cases, "gumbel", "a | c, b", math::extreme_value(c, b), a);
  add_law(cases, "uniform", "a | c, b", math::uniform(c, b), a);
  return cases;
}

Cases positive_cases() {
  Cases cases;
  add_law(cases, "lognormal", "a | c, b", math::lognormal(c, b), a);
  add_law(cases, "exponential", "a | b", math::exponential(b), a);
  add_law(cases, "gamma", "a | b, c", math::gamma_distribution<>(b, 1 / c), a);
  add_law(cases, "inv_gamma", "a | c, b", math::inverse_gamma(c, b), a);
  add_law(cases, "chi_square", "a | b", math::chi_squared(b), a);
  add_law(cases, "inv_chi_square", "a | b", math::inverse_chi_squared(b), a, false);
  add_law(cases, "scaled_inv_chi_square", "a | b, c", math::inverse_chi_squared(b, c * c), a, false);
  add_law(cases, "weibull", "a | b, c", math::weibull(b, c), a);
  add_law(cases, "rayleigh", "a | b", math::rayleigh(b), a, false);
  add_law(cases, "pareto", "a | c, b", math::pareto(c, b), a);
  add_law(cases, "beta", "a | b, c", math::beta_distribution<>(b, c), a);
  add_law(cases, "beta_proportion", "a | c, b", math::beta_distribution<>(c * b, (1 - c) * b), a, false);
  return cases;
}

Cases discrete_cases() {
  const double eta = c + a + 2 * b;
  const auto probit = [](double x) { return cdf(math::normal(), x); };
  Cases cases = {{"bernoulli_lpmf({0, 1, 1} | a) + bernoulli_logit_lpmf({0, 1} | [a, b])",
                  log((1 - a) * a * a * logistic(-a) * logistic(b))},
                 {"beta_binomial_lpmf(2 | 5, a, b)", log(10 * math::beta(2 + a, 3 + b) / math::beta(a, b))},
                 {"categorical_lpmf({1, 2, 2} | [a, 1 - a]') + categorical_logit_lpmf(2 | [a, b]')",
                  log(a * (1 - a) * (1 - a) * logistic(b - a))},
                 {"ordered_logistic_lpmf({1, 2, 3} | a, [c, b]')",
                  log(logistic(c - a) * (logistic(b - a) - logistic(c - a)) * logistic(a - b))},
                 {"ordered_probit_lpmf({1, 2, 3} | a, [c, b]')",
                  log(probit(c - a) * (probit(b - a) - probit(c - a)) * probit(a - b))},
                 {"multinomial_lpmf({2, 0, 1} | [c, 0.1, 0.9 - c]') + multinomial_logit_lpmf({1, 1} | [a, b]')",
                  log(3 * c * c * (0.9 - c) * 2 * logistic(a - b) * logistic(b - a))},
                 {"normal_id_glm_lpdf([a]' | [[1, 2]], c, [a, b]', b)", normal_log(a, eta, b)},
                 {"bernoulli_logit_glm_lpmf({0} | [[1, 2]], c, [a, b]') + binomial_logit_glm_lpmf({1} | {2}, [[1, 2]], "
                  "c, [a, b]')",
                  log(2 * pow(logistic(-eta), 2) * logistic(eta))},
                 {"poisson_log_glm_lpmf({300} | [[1, 2]], [c]', [a, b]')", log(pdf(math::poisson(exp(eta)), 300))},
                 {"neg_binomial_2_log_glm_lpmf({3} | [[1, 2]], c, [a, b]', b)",
                  log(pdf(math::negative_binomial(b, b / (b + exp(eta))), 3))},
                 {"ordered_logistic_glm_lpmf({1} | [[1, 2]], [a, b]', [c, b]') + categorical_logit_glm_lpmf({2, 1} | "
                  "[[1], [2]], [0, c]', [[a, b]])",
                  log(logistic(c - a - 2 * b) * logistic(c + b - a) * logistic(2 * (a - b) - c))}};
  add_law(cases, "binomial", "2 | 7, c", math::binomial(7, c), 2);
  add_law(cases, "binomial_logit", "2 | 7, c", math::binomial(7, logistic(c)), 2, false);
  add_law(cases, "poisson", "3 | b", math::poisson(b), 3);
  add_law(cases, "poisson_log", "3 | c", math::poisson(exp(c)), 3, false);
  add_law(cases, "neg_binomial", "3 | b, a", math::negative_binomial(b, a / (a + 1)), 3, false);
  add_law(cases, "neg_binomial_2", "3 | b, a", math::negative_binomial(a, a / (a + b)), 3);
  add_law(cases, "neg_binomial_2_log", "3 | c, b", math::negative_binomial(b, b / (b + exp(c))), 3, false);
  return cases;
}

Cases multivariate_cases() {
  const double normal = -kms_quadratic(c) / 2 - 2.5 * log(1 - c * c) - 3 * log(2 * pi);
  const double pair = log(pdf(math::beta_distribution<>(b, b), (c + 1) / 2) / 2);
  return {{"multi_normal_lpdf(six(a, b) | zeros_vector(6), kms(c))", normal},
          {"multi_normal_cholesky_lpdf({six(a, b)', -six(a, b)'} | zeros_row_vector(6), cholesky_decompose(kms(c)))",
           2 * normal},
          {"multi_normal_prec_lpdf([a, b]' | [c, 0]', [[4, 0], [0, b]])",
           normal_log(a, c, 0.5) + normal_log(b, 0, 1 / sqrt(b))},
          {"multi_student_t_lpdf([a]' | b, [0]', [[1]]) + multi_student_t_cholesky_lpdf([a, c]' | 2, [0, 0]', "
           "identity_matrix(2))",
           log(pdf(math::students_t(b), a) / (2 * pi) / pow(1 + (a * a + c * c) / 2, 2))},
          {"dirichlet_lpdf([c, 0.1, 0.9 - c]' | [a, b, 2]')",
           lgamma(a + b + 2) - lgamma(a) - lgamma(b) + (a - 1) * log(c) + (b - 1) * log(0.1) + log(0.9 - c)},
          {"lkj_corr_lpdf([[1, c], [c, 1]] | b) + lkj_corr_lpdf(kms(a)[:3, :3] | 1)",
           pair - log(pi * pi / 2)},  // 3 x 3 correlation matrices fill pi^2 / 2.
          {"lkj_corr_cholesky_lpdf([[1, 0], [c, sqrt(1 - c^2)]] | b)", pair},
          {"wishart_lpdf([[a]] | b, [[c]]) + inv_wishart_lpdf([[a]] | b, [[c]])",
           log(pdf(math::gamma_distribution<>(b / 2, 2 * c), a) * pdf(math::inverse_gamma(b / 2, c / 2), a))},
          {"wishart_lpdf([[b, c], [c, a]] | 3, identity_matrix(2))", -(a + b) / 2 - log(4 * pi)}};
}

using Group = std::pair<const char*, Cases (*)()>;
const std::vector<Group> kGroups = {{"scalars", scalar_cases},           {"containers", container_cases},
                                    {"algebra", algebra_cases},          {"location", location_cases},
                                    {"positive", positive_cases},        {"discrete", discrete_cases},
                                    {"multivariate", multivariate_cases}};

class Library : public ::testing::TestWithParam<Group> {};
INSTANTIATE_TEST_SUITE_P(Of, Library, ::testing::ValuesIn(kGroups), [](const auto& each) { return each.param.first; });

TEST_P(Library, HasTheRightValuesAndGradients) {
  const Cases cases = GetParam().second();
  std::string on_host;
  std::string in_kernel;
  std::vector<double> point;
  for (std::size_t k = 1; k <= cases.size(); ++k) {
    on_host += fmt::format("h[{}] = {};\n", k, cases[k - 1].first);
    in_kernel += fmt::format("{{ real a = p[{0}, 1]; real b = p[{0}, 2]; real c = p[{0}, 3]; v[{0}] = {1}; }}\n", k,
                             cases[k - 1].first);
    point.insert(point.end(), {a, b, c});
  }
  const Evaluated at = evaluate(
      fmt::format("{0} transformed data {{ vector[{1}] h; {{ real a = {2}; real b = {3}; real c = {4};\n{5} }} }}\n"
                  "parameters {{ matrix[{1}, 3] p; }} transformed parameters {{ vector[{1}] v;\n{6} }}\n"
                  "model {{ target += v; }} generated quantities {{ vector[{1}] host = h; }}",
                  kHelpers, cases.size(), a, b, c, on_host, in_kernel),
      "", point);
  for (std::size_t k = 0; k < cases.size(); ++k)
    for (const char* where : {"v", "host"})
      EXPECT_NEAR(at.reported.at(fmt::format("{}[{}]", where, k + 1)), cases[k].second,
                  1e-11 * (1 + std::abs(cases[k].second)))
          << where << ": " << cases[k].first;
  expect_gradients_match(at, [&](std::size_t k) { return cases[k / 3].first; });
}

TEST(Libraries, EveryFunctionHasACaseHereOrAgainstStan) {
  std::string tested;
  for (const char* file : {"stan_functions", "stan_defined", "test_stan"})
    tested += read_file(fmt::format(SOURCE_DIR "/tests/checks/{}.py", file));
  for (const Group& group : kGroups)
    for (const auto& [expression, value] : group.second()) tested += " " + expression;
  for (const std::string& name : language::library_names().all) {
    const std::string kind = name.substr(name.rfind('_') + 1);
    if (kind == "rng" || kind == "cdf" || kind == "lupdf" || kind == "lupmf")
      continue;  // Draws have their own test, and the rest are derived.
    const bool of_family = kind == "lpdf" || kind == "lpmf" || kind == "lcdf" || kind == "lccdf";
    EXPECT_NE(tested.find(of_family ? name.substr(0, name.rfind('_')) : name), std::string::npos) << name;
  }
}

}  // namespace
}  // namespace lockstep::test
