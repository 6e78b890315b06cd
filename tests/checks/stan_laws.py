"""Every distribution in mpmath, in forms that hold at any size of their arguments, for test_stan_extremes.py."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import mpmath as mp
from mpmath import log, loggamma
from numpy.polynomial.legendre import leggauss

GAUSS = [(mp.mpf(node), mp.mpf(weight)) for node, weight in zip(*leggauss(12), strict=True)]


@dataclass
class Law:
    """`call` is Stan's text, with {0} for the name's ending, and x[1], x[2], ... for the real arguments.

    `domains` has a letter for each of those: r for any real, p for a positive one, u for the unit interval.
    `density` gives a logarithm, and `tails` the logarithms of the masses below and above the outcome.
    """

    call: str
    domains: str
    ordinary: list
    density: Callable
    tails: Callable | None = None
    kinds: tuple = ("lcdf", "lccdf")


class OutsideTheSupportError(Exception):
    pass


def provided(condition):
    if not condition:
        raise OutsideTheSupportError


def exp(x):
    """mpmath would take for ever over a number with 10^20 digits."""
    return mp.inf if x > 1e30 else (mp.mpf(0) if x < -1e30 else mp.exp(x))


def complement(log_mass):
    return log(-mp.expm1(log_mass)) if log_mass > -1 else mp.log1p(-exp(log_mass))


def from_below(log_mass):
    return log_mass, complement(log_mass)


def from_above(log_mass):
    return complement(log_mass), log_mass


def log1p_exp(x):
    return max(x, 0) + mp.log1p(exp(-abs(x)))


def log_beta(a, b):
    return loggamma(a) + loggamma(b) - loggamma(a + b)


def log_choose(n, k):
    return loggamma(n + 1) - loggamma(k + 1) - loggamma(n - k + 1)


def log_phi(z):
    return -(z**2) / 2 - log(2 * mp.pi) / 2


def normal_tails(z):
    return from_below(log(mp.ncdf(z))) if z < 0 else from_above(log(mp.ncdf(-z)))


def gamma_tails(x, a):
    if x < a + 1:
        return from_below(a * log(x) - x - loggamma(a + 1) + log(mp.hyp1f1(1, a + 1, x)))
    return from_above(log(mp.gammainc(a, x, mp.inf)) - loggamma(a))


def beta_tails(x, a, b):
    """By the hypergeometric series in DLMF 8.17.8, on the side where its terms fall."""
    if x > (a + 1) / (a + b + 2):
        return beta_tails(1 - x, b, a)[::-1]
    if x > 0.99:  # They fall too slowly, but on the other side they soon begin to.
        return from_above(beta_series(1 - x, b, a))
    return from_below(beta_series(x, a, b))


def beta_series(x, a, b):
    term = total = mp.mpf(1)
    for k in range(10**6):
        term *= x * (a + b + k) / (a + 1 + k)
        total += term
        if term < total * mp.eps:
            return a * log(x) + b * mp.log1p(-x) - log(a) - log_beta(a, b) + log(total)
    raise ArithmeticError("the series did not converge")


def gamma_density(y, a, rate):
    return a * log(rate) + (a - 1) * log(y) - rate * y - loggamma(a)


def beta_density(y, a, b):
    return (a - 1) * log(y) + (b - 1) * mp.log1p(-y) - log_beta(a, b)


def student_tails(y, nu, mu, sigma):
    z = (y - mu) / sigma
    tail = beta_tails(nu / (nu + z**2), nu / 2, mp.mpf(0.5))[0] - log(2)
    return from_below(tail) if z < 0 else from_above(tail)


def exp_mod_excess(y, mu, sigma, rate):
    return rate * (mu - y + rate * sigma**2 / 2) + normal_tails((y - mu) / sigma - rate * sigma)[0]


def exp_mod_tails(y, mu, sigma, rate):
    below, above = normal_tails((y - mu) / sigma)
    excess = exp_mod_excess(y, mu, sigma, rate)
    if below < above:
        return from_below(below + complement(excess - below))
    lower = below + complement(excess - below)
    return from_below(lower) if lower < -1 else from_above(above + log1p_exp(excess - above))


def log_integral(log_ratio, width, end=mp.inf):
    """Of a function that is 1 at 0 and falls from there, over about `width`."""
    cuts = [0, *(k for k in (1, 4, 16, 64) if k < end / width), min(end / width, 256)]
    # A fixed rule is as smooth as its integrand, so the result can be differenced.
    total = 0
    for low, high in itertools.pairwise(cuts):
        half = (high - low) / 2
        total += half * mp.fsum(weight * exp(log_ratio(width * (low + half * (1 + node)))) for node, weight in GAUSS)
    return log(width * total)


def skew_normal_density(y, xi, omega, alpha):
    z = (y - xi) / omega
    return log(2 / omega) + log_phi(z) + normal_tails(alpha * z)[0]


def skew_normal_tails(y, xi, omega, alpha):
    """Against the skew, the far tail is thinner than the normal's. With it, it is twice that less the thin one."""
    z = (y - xi) / omega
    if z < 0:
        return skew_normal_tails(-z, 0, 1, -alpha)[::-1]
    level = skew_normal_density(z, 0, 1, -abs(alpha))
    width = 1 / (1 + z + abs(alpha) + alpha**2 * z)
    thin = level + log_integral(lambda u: skew_normal_density(z + u, 0, 1, -abs(alpha)) - level, width)
    twice = log(2) + normal_tails(z)[1]
    if alpha < 0:
        return from_above(thin)
    below = log(mp.erf(z / mp.sqrt(2)) + exp(thin))
    return from_below(below) if below < -1 else from_above(twice + complement(thin - twice))


def von_mises_density(y, mu, kappa):
    return kappa * mp.cos(y - mu) - log(2 * mp.pi * mp.besseli(0, kappa))


def von_mises_tails(y, mu, kappa):
    provided(abs(y) < mp.pi and abs(mu) < mp.pi)

    def beyond(angle):
        """The mass from an angle in [0, pi] to pi, when the mode is at 0."""
        width = 1 / (1 + mp.sqrt(kappa) + kappa * mp.sin(angle))
        ratio = log_integral(lambda u: kappa * (mp.cos(angle + u) - mp.cos(angle)), width, mp.pi - angle)
        return exp(von_mises_density(angle, 0, kappa) + ratio)

    def turns_and_rest(x):
        """The mass up to x, from the point opposite the mode."""
        turns = mp.floor((x - mu) / (2 * mp.pi) + 0.5)
        angle = x - mu - 2 * mp.pi * turns
        return (turns, beyond(-angle)) if angle < 0 else (turns + 1, -beyond(angle))

    start, own = turns_and_rest(-mp.pi), turns_and_rest(y)
    whole, rest = own[0] - start[0], own[1] - start[1]
    return log(whole + rest), log(1 - whole - rest)


def skew_laplace_tails(y, mu, sigma, tau):
    z = (y - mu) / sigma
    return from_below(log(tau) + 2 * (1 - tau) * z) if z < 0 else from_above(mp.log1p(-tau) - 2 * tau * z)


def pareto_above(y, least, alpha):
    provided(y > least)
    return alpha * log(least / y)


def lomax_above(y, mu, scale, alpha):
    provided(y > mu)
    return -alpha * mp.log1p((y - mu) / scale)


def uniform_tails(y, a, b):
    provided(a < y < b)
    return log((y - a) / (b - a)), log((b - y) / (b - a))


def wiener(y, alpha, tau, beta, delta):
    provided(y > tau)
    t, w = (y - tau) / alpha**2, 1 - beta
    if t < 1:
        series = mp.fsum(
            (w + 2 * k) * exp(log_phi((w + 2 * k) / mp.sqrt(t)) - log_phi(w / mp.sqrt(t))) for k in range(-30, 30)
        )
        scale = log_phi(w / mp.sqrt(t)) - 1.5 * log(t)
    else:
        series = mp.fsum(k * exp((1 - k**2) * mp.pi**2 * t / 2) * mp.sinpi(k * w) for k in range(1, 30))
        scale = log(mp.pi) - mp.pi**2 * t / 2
    return log(series / alpha**2) + scale + delta * alpha * w - delta**2 * (y - tau) / 2


def located(name, density, tails):
    """A family with a location and a scale, from its standard member."""
    return Law(
        name + "_{0}(x[1] | x[2], x[3])",
        "rrp",
        [0.4, -0.3, 1.7],
        lambda y, mu, sigma: density((y - mu) / sigma) - log(sigma),
        lambda y, mu, sigma: tails((y - mu) / sigma),
    )


def family(name, domains, ordinary, density, tails=None, kinds=Law.kinds):
    rest = ", ".join(f"x[{k + 1}]" for k in range(1, len(domains)))
    return Law(f"{name}_{{0}}(x[1] | {rest})", domains, ordinary, density, tails, kinds)


def gamma_family(name, ordinary, shape_and_rate):
    return family(
        name,
        "p" * len(ordinary),
        ordinary,
        lambda y, *x: gamma_density(y, *shape_and_rate(*x)),
        lambda y, *x: gamma_tails(y * shape_and_rate(*x)[1], shape_and_rate(*x)[0]),
    )


def inverse_gamma_family(name, ordinary, shape_and_rate):
    direct = gamma_family(name, ordinary, shape_and_rate)
    return family(
        name,
        direct.domains,
        ordinary,
        lambda y, *x: direct.density(1 / y, *x) - 2 * log(y),
        lambda y, *x: direct.tails(1 / y, *x)[::-1],
    )


def weibull_density(y, a, s):
    return log(a / y) + a * log(y / s) - exp(a * log(y / s))


def weibull_tails(y, a, s):
    power = a * log(y / s)
    return from_below(power) if power < -1e4 else from_above(-exp(power))


def gumbel_tails(z):
    return from_above(-z) if z > 1e4 else from_below(-exp(-z))


CONTINUOUS = [
    family("std_normal", "r", [0.4], log_phi, normal_tails),
    located("normal", log_phi, normal_tails),
    located("cauchy", lambda z: -log(mp.pi * (1 + z**2)), lambda z: from_below(log(0.5 + mp.atan(z) / mp.pi))),
    located("double_exponential", lambda z: -abs(z) - log(2), lambda z: skew_laplace_tails(z, 0, 1, mp.mpf(0.5))),
    located("logistic", lambda z: -log1p_exp(z) - log1p_exp(-z), lambda z: (-log1p_exp(-z), -log1p_exp(z))),
    located("gumbel", lambda z: -z - exp(-z), gumbel_tails),
    family("von_mises", "rrp", [0.4, -0.3, 1.7], von_mises_density, von_mises_tails),
    family(
        "lognormal",
        "prp",
        [0.4, -0.3, 1.7],
        lambda y, mu, s: log_phi((log(y) - mu) / s) - log(s * y),
        lambda y, mu, s: normal_tails((log(y) - mu) / s),
    ),
    family(
        "student_t",
        "rprp",
        [0.4, 3.5, -0.3, 1.7],
        lambda y, nu, mu, s: (
            -log_beta(nu / 2, mp.mpf(0.5)) - log(nu * s**2) / 2 - (nu + 1) / 2 * mp.log1p(((y - mu) / s) ** 2 / nu)
        ),
        student_tails,
    ),
    family("skew_normal", "rrpr", [0.4, -0.3, 1.7, 2.2], skew_normal_density, skew_normal_tails),
    family("exp_mod_normal", "rrpp", [0.4, -0.3, 1.7, 1.2], lambda *x: log(x[3]) + exp_mod_excess(*x), exp_mod_tails),
    family(
        "skew_double_exponential",
        "rrpu",
        [0.4, -0.3, 1.7, 0.3],
        lambda y, mu, s, tau: log(2 * tau * (1 - tau) / s) - 2 * (y - mu) / s * (tau - (y < mu)),
        skew_laplace_tails,
    ),
    gamma_family("exponential", [0.8, 2.6], lambda rate: (1, rate)),
    gamma_family("gamma", [0.8, 2.6, 1.3], lambda a, rate: (a, rate)),
    gamma_family("chi_square", [0.8, 2.6], lambda nu: (nu / 2, 0.5)),
    inverse_gamma_family("inv_gamma", [0.8, 2.6, 1.3], lambda a, rate: (a, rate)),
    inverse_gamma_family("inv_chi_square", [0.8, 2.6], lambda nu: (nu / 2, 0.5)),
    inverse_gamma_family("scaled_inv_chi_square", [0.8, 2.6, 1.3], lambda nu, s: (nu / 2, nu * s**2 / 2)),
    family("weibull", "ppp", [0.8, 2.6, 1.3], weibull_density, weibull_tails),
    family(
        "rayleigh",
        "pp",
        [0.8, 2.6],
        lambda y, s: weibull_density(y, 2, s * mp.sqrt(2)),
        lambda y, s: weibull_tails(y, 2, s * mp.sqrt(2)),
    ),
    family(
        "frechet",
        "ppp",
        [0.8, 2.6, 1.3],
        lambda y, a, s: weibull_density(1 / y, a, 1 / s) - 2 * log(y),
        lambda y, a, s: weibull_tails(1 / y, a, 1 / s)[::-1],
    ),
    family(
        "loglogistic",
        "ppp",
        [0.8, 2.6, 1.3],
        lambda y, s, b: log(b / y) - log1p_exp(b * log(y / s)) - log1p_exp(-b * log(y / s)),
        lambda y, s, b: from_below(-log1p_exp(-b * log(y / s))),
        ("lcdf",),
    ),
    family(
        "pareto",
        "ppp",
        [1.8, 0.6, 1.3],
        lambda y, least, a: log(a / y) + pareto_above(y, least, a),
        lambda *x: from_above(pareto_above(*x)),
    ),
    family(
        "pareto_type_2",
        "rrpp",
        [1.8, 0.6, 1.3, 2.4],
        lambda y, mu, s, a: lomax_above(y, mu, s, a + 1) + log(a / s),
        lambda *x: from_above(lomax_above(*x)),
    ),
    family("beta", "upp", [0.8, 2.6, 1.3], beta_density, beta_tails),
    family(
        "beta_proportion",
        "uup",
        [0.8, 0.3, 4.5],
        lambda y, mu, k: beta_density(y, mu * k, (1 - mu) * k),
        lambda y, mu, k: beta_tails(y, mu * k, (1 - mu) * k),
    ),
    family("uniform", "rrr", [0.8, -0.3, 4.5], lambda y, a, b: uniform_tails(y, a, b)[0] - log(y - a), uniform_tails),
    family("wiener", "pppur", [0.8, 1.3, 0.2, 0.4, -0.7], wiener),
]


def counts(name, wholes, domains, ordinary, mass, most=None):
    """The law at one outcome, the first of `wholes`. Its tails are sums up to `most`, or to infinity."""
    y, *rest = wholes
    arguments = [*map(str, rest), *(f"x[{k + 1}]" for k in range(len(domains)))]

    def summed(*x):
        def between(first, last):
            return log(mp.fsum(exp(mass(k, *rest, *x)) for k in range(first, last + 1)))

        below = between(1 if name == "yule_simon" else 0, y)
        return (below, between(y + 1, most)) if most else from_below(below)

    has_tails = not name.endswith(("_log", "_logit"))
    call = f"{name}_{{0}}({y} | {', '.join(arguments)})"
    return Law(call, domains, ordinary, lambda *x: mass(y, *rest, *x), summed if has_tails else None)


def binomial_logit(y, n, alpha):
    return log_choose(n, y) - y * log1p_exp(-alpha) - (n - y) * log1p_exp(alpha)


def logit(p):
    return log(p) - mp.log1p(-p)


def poisson_log(y, alpha):
    return y * alpha - exp(alpha) - loggamma(y + 1)


def neg_binomial_log(y, eta, phi):
    return log_choose(y + phi - 1, y) - y * log1p_exp(log(phi) - eta) - phi * log1p_exp(eta - log(phi))


def beta_binomial(y, n, a, b):
    return log_choose(n, y) + log_beta(y + a, n - y + b) - log_beta(a, b)


def beta_neg_binomial(y, r, a, b):
    return log_choose(y + r - 1, y) + log_beta(a + r, b + y) - log_beta(a, b)


def counts_at(y):
    return [
        counts("binomial", [y, 9], "u", [0.3], lambda k, n, p: binomial_logit(k, n, logit(p)), 9),
        counts("binomial_logit", [y, 9], "r", [0.3], binomial_logit),
        counts("beta_binomial", [y, 9], "pp", [1.3, 2.6], beta_binomial, 9),
        counts("poisson", [y], "p", [2.3], lambda k, rate: poisson_log(k, log(rate))),
        counts("poisson_log", [y], "r", [0.3], poisson_log),
        counts("neg_binomial", [y], "pp", [2.3, 0.7], lambda k, a, b: neg_binomial_log(k, log(a / b), a)),
        counts("neg_binomial_2", [y], "pp", [2.3, 0.7], lambda k, mu, phi: neg_binomial_log(k, log(mu), phi)),
        counts("neg_binomial_2_log", [y], "rp", [0.3, 0.7], neg_binomial_log),
        counts("beta_neg_binomial", [y], "ppp", [2.3, 3.7, 1.4], beta_neg_binomial),
        counts("yule_simon", [y + 1], "p", [2.3], lambda k, a: log(a) + log_beta(k, a + 1)),
    ]


def ordered(tails):
    """The middle of three categories, whose cut points are 0 and a gap."""

    def mass(eta, gap):
        (below_first, above_first), (below_last, above_last) = tails(-eta), tails(gap - eta)
        if below_first < above_last:
            return below_last + complement(below_first - below_last)
        return above_first + complement(above_last - above_first)

    return mass


DISCRETE = [
    counts("bernoulli", [0], "u", [0.3], lambda k, p: binomial_logit(k, 1, logit(p)), 1),
    Law("bernoulli_{0}(1 | x[1])", "u", [0.3], log),
    *(counts("bernoulli_logit", [y], "r", [0.3], lambda k, alpha: binomial_logit(k, 1, alpha)) for y in (0, 1)),
    Law("binomial_logit_{0}(9 | 9, x[1])", "r", [0.3], lambda alpha: binomial_logit(9, 9, alpha)),
    *counts_at(0),
    *counts_at(4),
    Law("categorical_logit_{0}(1 | x[1:2])", "rr", [0.3, -1.1], lambda a, b: -log1p_exp(b - a)),
    Law(
        "ordered_logistic_{0}(2 | x[1], [0, x[2]]')",
        "rp",
        [0.3, 1.1],
        ordered(lambda z: (-log1p_exp(-z), -log1p_exp(z))),
    ),
    Law("ordered_probit_{0}(2 | x[1], [0, x[2]]')", "rp", [0.3, 1.1], ordered(normal_tails)),
    Law("multinomial_{0}({{4, 5}} | [x[1], 1 - x[1]]')", "u", [0.3], lambda p: binomial_logit(4, 9, logit(p))),
    Law("multinomial_logit_{0}({{4, 5}} | x[1:2])", "rr", [0.3, -1.1], lambda a, b: binomial_logit(4, 9, a - b)),
    Law("dirichlet_multinomial_{0}({{4, 5}} | x[1:2])", "pp", [1.3, 2.6], lambda a, b: beta_binomial(4, 9, a, b)),
]


def wishart(w, nu, s):
    """In two dimensions, of w times the identity, with s times the identity as the scale."""

    return (nu - 3) * log(w) - w / s - nu * log(2 * s) - log(mp.pi) / 2 - loggamma(nu / 2) - loggamma((nu - 1) / 2)


def two_student(y, nu, s):
    return -log(2 * mp.pi * s) - (nu + 2) / 2 * mp.log1p(2 * y**2 / (s * nu))


TWICE = "rep_vector(x[1], 2) | {}zeros_vector(2), x[{}] * identity_matrix(2)"
MULTIVARIATE = [
    Law("dirichlet_{0}([x[1], 1 - x[1]]' | x[2:3])", "upp", [0.8, 2.6, 1.3], beta_density),
    Law(
        "multi_normal_{0}(" + TWICE.format("", 2) + ")",
        "rp",
        [0.4, 1.7],
        lambda y, s: 2 * log_phi(y / mp.sqrt(s)) - log(s),
    ),
    Law(
        "multi_normal_prec_{0}(" + TWICE.format("", 2) + ")",
        "rp",
        [0.4, 1.7],
        lambda y, s: 2 * log_phi(y * mp.sqrt(s)) + log(s),
    ),
    Law("multi_student_t_{0}(" + TWICE.format("x[2], ", 3) + ")", "rpp", [0.4, 3.5, 1.7], two_student),
    Law(
        "lkj_corr_{0}([[1, x[1]], [x[1], 1]] | x[2])",
        "up",
        [0.4, 2.6],
        lambda r, eta: (eta - 1) * mp.log1p(-(r**2)) - log_beta(eta, mp.mpf(0.5)),
    ),
    Law(
        "wishart_{0}(x[1] * identity_matrix(2) | x[2] + 2, x[3] * identity_matrix(2))",
        "ppp",
        [0.8, 2.6, 1.3],
        lambda w, nu, s: wishart(w, nu + 2, s),
    ),
    Law(
        "inv_wishart_{0}(x[1] * identity_matrix(2) | x[2] + 2, x[3] * identity_matrix(2))",
        "ppp",
        [0.8, 2.6, 1.3],
        lambda w, nu, s: wishart(1 / w, nu + 2, 1 / s) - 6 * log(w),
    ),
]
