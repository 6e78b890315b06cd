"""Every distribution, function and constraint, in terms of the parameters x, with points at which to try them."""

A, B, C, D = "x[1]", "x[2]", "x[3]", "x[4]"
DENSITY, TAILS = ["lpdf"], ["lpdf", "lcdf", "lccdf", "cdf"]
MASS, COUNTS = ["lpmf"], ["lpmf", "lcdf", "lccdf", "cdf"]

# The kinds that Stan has, the whole arguments if any, and an ordinary value of each real one.
FAMILIES = {
    "std_normal": (TAILS, [], [0.4]),
    **{
        name: (TAILS, [], [0.4, -0.3, 1.7])
        for name in ("normal", "cauchy", "double_exponential", "logistic", "gumbel", "von_mises", "lognormal")
    },
    "student_t": (TAILS, [], [0.4, 3.5, -0.3, 1.7]),
    "skew_normal": (TAILS, [], [0.4, -0.3, 1.7, 2.2]),
    "exp_mod_normal": (TAILS, [], [0.4, -0.3, 1.7, 1.2]),
    "skew_double_exponential": (TAILS, [], [0.4, -0.3, 1.7, 0.3]),
    **{name: (TAILS, [], [0.8, 2.6]) for name in ("exponential", "chi_square", "inv_chi_square", "rayleigh")},
    **{
        name: (TAILS, [], [0.8, 2.6, 1.3])
        for name in ("gamma", "inv_gamma", "scaled_inv_chi_square", "weibull", "frechet", "beta")
    },
    "loglogistic": (["lpdf", "cdf"], [], [0.8, 2.6, 1.3]),
    "pareto": (TAILS, [], [1.8, 0.6, 1.3]),
    "pareto_type_2": (TAILS, [], [1.8, 0.6, 1.3, 2.4]),
    "beta_proportion": (TAILS[:3], [], [0.8, 0.3, 4.5]),
    "uniform": (TAILS, [], [0.8, -0.3, 4.5]),
    "wiener": (DENSITY, [], [0.8, 1.3, 0.2, 0.4, -0.7]),
    "bernoulli": (COUNTS, [[0], [1]], [0.3]),
    "bernoulli_logit": (MASS, [[0], [1]], [0.3]),
    "binomial": (COUNTS, [[0, 9], [4, 9]], [0.3]),
    "binomial_logit": (MASS, [[0, 9], [4, 9]], [0.3]),
    "beta_binomial": (COUNTS, [[0, 9], [4, 9]], [1.3, 2.6]),
    "poisson": (COUNTS, [[0], [4]], [2.3]),
    "poisson_log": (MASS, [[0], [4]], [0.3]),
    "neg_binomial": (COUNTS, [[0], [4]], [2.3, 0.7]),
    "neg_binomial_2": (COUNTS, [[0], [4]], [2.3, 0.7]),
    "neg_binomial_2_log": (MASS, [[0], [4]], [0.3, 0.7]),
    "beta_neg_binomial": (COUNTS, [[0], [4]], [2.3, 3.7, 1.4]),
    "yule_simon": (COUNTS, [[1], [4]], [2.3]),
}

UNARY = [
    "abs",
    "cbrt",
    "ceil",
    "cos",
    "cosh",
    "digamma",
    "erf",
    "erfc",
    "exp",
    "exp2",
    "expm1",
    "floor",
    "inv",
    "inv_cloglog",
    "inv_erfc",
    "inv_logit",
    "inv_Phi",
    "inv_sqrt",
    "inv_square",
    "lgamma",
    "log",
    "log10",
    "log1m",
    "log1m_exp",
    "log1m_inv_logit",
    "log1p",
    "log1p_exp",
    "log2",
    "log_inv_logit",
    "logit",
    "Phi",
    "Phi_approx",
    "round",
    "sin",
    "sinh",
    "sqrt",
    "square",
    "std_normal_log_qf",
    "std_normal_qf",
    "tan",
    "tanh",
    "tgamma",
    "trunc",
    "acos",
    "acosh",
    "asin",
    "asinh",
    "atan",
    "atanh",
]
BINARY = [
    "atan2",
    "beta",
    "fdim",
    "fmax",
    "fmin",
    "fmod",
    "gamma_p",
    "gamma_q",
    "hypot",
    "lbeta",
    "lchoose",
    "lmultiply",
    "log_diff_exp",
    "log_falling_factorial",
    "log_inv_logit_diff",
    "log_modified_bessel_first_kind",
    "log_rising_factorial",
    "log_sum_exp",
    "owens_t",
    "pow",
]
SCALARS = [
    *(f"{name}({A})" for name in UNARY),
    *(f"{name}({A}, {B})" for name in BINARY),
    *(f"{name}({A}, 3)" for name in ("rising_factorial", "falling_factorial", "ldexp")),
    f"modified_bessel_first_kind(3, {A})",
    f"lmgamma(2, {A} + 3)",
    f"inc_beta({A}, {B}, {C})",
    f"log_mix({C}, {A}, {B})",
]
SCALAR_POINTS = [
    [0.7, 0.3, 0.4],
    [2.3, 1.6, 0.9],
    [-0.6, 2.2, 0.1],
    [31.5, 27.2, 0.55],
    [1e-7, 3e-3, 1e-5],
    [-7.3, -9.1, 1.5],
]

HELPERS = """
matrix spd(vector x) { return [[2 + x[1], x[2], x[3]], [x[2], 3 + x[4], x[1] * x[2]], [x[3], x[1] * x[2], 4]]; }
matrix tall(vector x) { return [[x[1], 1], [x[2], x[3]], [2, x[4]]]; }
matrix triangle(vector x) { return [[1 + x[1], 0, 0], [x[2], 2, 0], [x[3], -1, 1 + x[4]]]; }
matrix moves(vector x) { return [[x[1], 1 - x[1]], [x[2], 1 - x[2]]]; }
array[] vector places(vector x) { return {x[1:2], x[3:4], [1, 2]'}; }
real weighed(matrix a) {
  real total = 0;
  for (i in 1:rows(a)) for (j in 1:cols(a)) total += a[i, j] * sin(i + 3.0 * j);
  return total;
}
real weighed(vector a) { return weighed(to_matrix(a)); }
real weighed(row_vector a) { return weighed(a'); }
"""
S, T, L, V, P = "spd(x)", "tall(x)", "triangle(x)", "x[1:3]", "softmax(x[2:4])"
CONTAINERS = [
    *(
        f"{name}(x)"
        for name in ["sum", "prod", "min", "max", "mean", "variance", "sd", "norm1", "norm2", "dot_self", "log_sum_exp"]
    ),
    *(
        f"weighed({name}(x))"
        for name in ["softmax", "log_softmax", "cumulative_sum", "reverse", "sort_asc", "sort_desc"]
    ),
    *(f"{name}({S})" for name in ["trace", "determinant", "log_determinant", "log_determinant_spd"]),
    *(
        f"weighed({name}({S}))"
        for name in ["cholesky_decompose", "inverse", "inverse_spd", "eigenvalues_sym", "diagonal"]
    ),
    *(
        f"weighed({name}({T}))"
        for name in ["qr_thin_Q", "qr_thin_R", "qr_Q", "qr_R", "crossprod", "tcrossprod", "rows_dot_self"]
    ),
    f"weighed(square(eigenvectors_sym({S})))",
    *(
        f"weighed({name}({L}))"
        for name in ("chol2inv", "multiply_lower_tri_self_transpose", "symmetrize_from_lower_tri")
    ),
    *(
        f"weighed({name}({S}, {T}))"
        for name in ("mdivide_left_spd", "mdivide_left_tri_low", "quad_form", "quad_form_sym")
    ),
    f"weighed({S} \\ {T}) + weighed({T}' / {S}) + weighed(quad_form_diag({S}, {V})) + trace_quad_form({S}, {T})",
    f"weighed(cholesky_decompose({S} + {L}))",
    f"weighed(csr_matrix_times_vector(2, 3, x, {{1, 3, 2, 3}}, {{1, 3, 5}}, {V}))",
    f"weighed(csr_extract_w([[0, 2], [3, 0]])) * {A} + csr_extract_v([[0, 2], [3, 0]])[1] * {B}"
    f" + csr_extract_u([[0, 2], [3, 4]])[3] * {C}",
    *(f"{A} * weighed(to_vector(linspaced_int_array({n}, 2, {to})))" for n, to in ((4, 9), (7, 4), (1, 5), (5, 3))),
    f"{C} * one_hot_array(3, 2)[1] + one_hot_row_vector(4, 3) * x",
    *(f"{name}_lpdf({V} | x[2:4], {S})" for name in ("multi_normal", "multi_normal_prec")),
    f"multi_normal_lpdf({V} | x[2:4], {S} + {L})",
    f"multi_normal_cholesky_lpdf({{{V}, {P}}} | x[2:4], {L})",
    f"multi_student_t_lpdf({V} | 2 + {A}, x[2:4], {S}) + multi_student_t_cholesky_lpdf({V} | 4, x[2:4], {L})",
    *(f"{name}_lpdf({S} | 4 + {A}, tcrossprod({L}))" for name in ("wishart", "inv_wishart")),
    *(f"{name}_lpdf({L} | 4 + {A}, cholesky_decompose({S}))" for name in ("wishart_cholesky", "inv_wishart_cholesky")),
    f"lkj_corr_lpdf([[1, {B}], [{B}, 1]] | {A}) + lkj_corr_cholesky_lpdf([[1, 0], [{C}, sqrt(1 - {C}^2)]] | {D})",
    f"dirichlet_lpdf({P} | {V}) + dirichlet_multinomial_lpmf({{2, 0, 5}} | {V})",
    f"multinomial_lpmf({{2, 0, 5}} | {P}) + multinomial_logit_lpmf({{2, 0, 5}} | {V})",
    *(f"weighed({name}(places(x), {A}, {B}))" for name in ("gp_exp_quad_cov", "gp_matern32_cov")),
    f"categorical_lpmf({{2, 3}} | {P}) + categorical_logit_lpmf(2 | x)",
    # Stan's gradient of ordered_probit is good to five digits, so the C++ tests compare that with differences.
    f"ordered_logistic_lpmf({{1, 2, 3}} | {V}, x[3:4])",
    f"{A} * (hypergeometric_lpmf(2 | 5, 7, 6) + discrete_range_lpmf(3 | 1, 7))",
    f"normal_id_glm_lpdf({V} | {T}, {A}, x[2:3], {D}) + bernoulli_logit_glm_lpmf({{0, 1, 1}} | {T}, {A}, x[2:3])",
    f"poisson_log_glm_lpmf({{0, 4, 1}} | {T}, {A}, x[2:3])",
    f"neg_binomial_2_log_glm_lpmf({{0, 4, 1}} | {T}, {A}, x[2:3], {D})",
    f"ordered_logistic_glm_lpmf({{1, 2, 3}} | {T}, x[1:2], x[3:4])",
    f"wiener_lpdf(1.2 | 1 + {A}, {B}, {C}, -{D}, 0.6)",
]
CONTAINER_POINTS = [[0.7, 0.3, 0.4, 0.9], [0.2, 0.85, 0.6, 0.35], [-0.5, 0.6, 0.15, 2.0]]

# Each declares p, with so many coordinates.
CONSTRAINTS = {
    "vector<lower=1>[2] p": 2,
    "vector<upper=1>[2] p": 2,
    "vector<lower=-1, upper=[2, 3]'>[2] p": 2,
    "vector<offset=1, multiplier=3>[2] p": 2,
    "matrix<lower=0>[2, 3] p": 6,
    "ordered[3] p": 3,
    "positive_ordered[3] p": 3,
    "simplex[4] p": 3,
    "unit_vector[3] p": 3,
    "sum_to_zero_vector[4] p": 3,
    "cholesky_factor_corr[4] p": 6,
    "cholesky_factor_cov[3, 2] p": 5,
    "corr_matrix[4] p": 6,
    "cov_matrix[3] p": 6,
}
