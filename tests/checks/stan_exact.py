"""Definitions in mpmath, which decide where lockstep and Stan disagree. Whole arguments come first."""

import mpmath as mp


def normal(z):
    return mp.ncdf(z), mp.ncdf(-z)


def gamma(x, a):
    return mp.gammainc(a, 0, x, regularized=True), mp.gammainc(a, x, mp.inf, regularized=True)


def beta(x, a, b):
    return mp.betainc(a, b, 0, x, regularized=True), mp.betainc(b, a, 0, 1 - x, regularized=True)


def above(tail):
    return -mp.expm1(tail), mp.exp(tail)


def student(y, nu, mu, sigma):
    tail = beta(nu / (nu + ((y - mu) / sigma) ** 2), nu / 2, 0.5)[0] / 2
    return (tail, 1 - tail) if y < mu else (1 - tail, tail)


def exp_mod(y, mu, sigma, rate):
    z = (y - mu) / sigma
    return mp.exp(rate * (mu - y + rate * sigma**2 / 2)) * mp.ncdf(z - rate * sigma), normal(z)


def parts(density, low, y, high, mode):
    """The masses on either side of y. The pieces shrink towards y, where a far tail has its mass."""
    cuts = sorted({low, mode, y, high, *(y + side * 4.0**-k for side in (-1, 1) for k in range(5))})
    with mp.workdps(30):
        level = density(y)
        return [
            level
            * mp.quad(
                lambda x: density(x) / level, [x for x in cuts if a <= x <= b], method="gauss-legendre", maxdegree=4
            )
            for a, b in ((low, y), (y, high))
        ]


def wiener(y, alpha, tau, beta, delta):
    t, w = (y - tau) / alpha**2, 1 - beta
    if t < 1:
        series = mp.fsum((w + 2 * k) * mp.npdf(w + 2 * k, 0, mp.sqrt(t)) / t for k in range(-30, 30))
    else:
        series = mp.pi * mp.fsum(k * mp.exp(-((k * mp.pi) ** 2) * t / 2) * mp.sinpi(k * w) for k in range(1, 30))
    return mp.log(series / alpha**2) + delta * alpha * w - delta**2 * (y - tau) / 2


def summed(mass, y):
    total = mp.fsum(mass(k) for k in range(y + 1))
    return total, 1 - total


# The masses below and above the outcome.
TAILS = {
    "std_normal": normal,
    "normal": lambda y, mu, sigma: normal((y - mu) / sigma),
    "lognormal": lambda y, mu, sigma: normal((mp.log(y) - mu) / sigma),
    "student_t": student,
    "logistic": lambda y, mu, s: (1 / (1 + mp.exp((mu - y) / s)), 1 / (1 + mp.exp((y - mu) / s))),
    "gumbel": lambda y, mu, s: above(-mp.exp((mu - y) / s))[::-1],
    "exp_mod_normal": lambda *x: (exp_mod(*x)[1][0] - exp_mod(*x)[0], exp_mod(*x)[1][1] + exp_mod(*x)[0]),
    "skew_normal": lambda y, xi, s, a: parts(
        lambda z: 2 * mp.npdf(z) * mp.ncdf(a * z), min((y - xi) / s, 0) - 12, (y - xi) / s, max((y - xi) / s, 0) + 12, 0
    ),
    "von_mises": lambda y, mu, k: [
        part / (2 * mp.pi * mp.besseli(0, k))
        for part in parts(lambda x: mp.exp(k * mp.cos(x - mu)), -mp.pi, y, mp.pi, mu)
    ],
    "exponential": lambda y, rate: above(-rate * y),
    "weibull": lambda y, a, s: above(-((y / s) ** a)),
    "frechet": lambda y, a, s: above(-((s / y) ** a))[::-1],
    "rayleigh": lambda y, s: above(-((y / s) ** 2) / 2),
    "gamma": lambda y, a, b: gamma(b * y, a),
    "inv_gamma": lambda y, a, b: gamma(b / y, a)[::-1],
    "chi_square": lambda y, nu: gamma(y / 2, nu / 2),
    "inv_chi_square": lambda y, nu: gamma(0.5 / y, nu / 2)[::-1],
    "scaled_inv_chi_square": lambda y, nu, s: gamma(nu * s * s / (2 * y), nu / 2)[::-1],
    "uniform": lambda y, a, b: ((min(max(y, a), b) - a) / (b - a), (b - min(max(y, a), b)) / (b - a)),
    "beta": beta,
    "beta_proportion": lambda y, mu, kappa: beta(y, mu * kappa, (1 - mu) * kappa),
    "binomial": lambda y, n, p: beta(p, y + 1, n - y)[::-1],
    "poisson": lambda y, rate: gamma(rate, y + 1)[::-1],
    "neg_binomial": lambda y, a, b: beta(b / (1 + b), a, y + 1),
    "neg_binomial_2": lambda y, mu, phi: beta(phi / (mu + phi), phi, y + 1),
    "beta_binomial": lambda y, n, a, b: summed(
        lambda k: mp.binomial(n, k) * mp.beta(k + a, n - k + b) / mp.beta(a, b), y
    ),
    "beta_neg_binomial": lambda y, r, a, b: summed(
        lambda k: mp.rf(r, k) / mp.factorial(k) * mp.beta(a + r, b + k) / mp.beta(a, b), y
    ),
}

EXACT = {
    "gamma_p": lambda a, x: gamma(x, a)[0],
    "gamma_q": lambda a, x: gamma(x, a)[1],
    "inc_beta": lambda a, b, x: beta(x, a, b)[0],
    "log_modified_bessel_first_kind": lambda v, x: mp.log(mp.besseli(v, x)),
    "exp_mod_normal_lpdf": lambda *x: mp.log(x[3] * exp_mod(*x)[0]),
    "skew_normal_lpdf": lambda y, xi, s, a: mp.log(2 * mp.npdf(y, xi, s) * mp.ncdf(a * (y - xi) / s)),
    "wiener_lpdf": wiener,
}
for family, tails in TAILS.items():
    EXACT[f"{family}_cdf"] = lambda *x, tails=tails: tails(*x)[0]
    EXACT[f"{family}_lcdf"] = lambda *x, tails=tails: mp.log(tails(*x)[0])
    EXACT[f"{family}_lccdf"] = lambda *x, tails=tails: mp.log(tails(*x)[1])
