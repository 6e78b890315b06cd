"""Definitions in NumPy of what stanli refuses or gets wrong, in terms of the helpers of stan_functions.py."""

import itertools

import numpy as np
from scipy import integrate, linalg


def spd(x):
    return np.array([[2 + x[0], x[1], x[2]], [x[1], 3 + x[3], x[0] * x[1]], [x[2], x[0] * x[1], 4]])


def tall(x):
    return np.array([[x[0], 1], [x[1], x[2]], [2, x[3]]])


def triangle(x):
    return np.array([[1 + x[0], 0, 0], [x[1], 2, 0], [x[2], -1, 1 + x[3]]])


def places(x):
    return np.array([x[:2], x[2:], [1, 2]])


def weighed(a):
    a = np.reshape(a, (len(a), -1))
    return sum(value * np.sin(i + 1 + 3 * (j + 1)) for (i, j), value in np.ndenumerate(a))


def softmax(x):
    return np.exp(x) / np.exp(x).sum()


def normal(y, covariance):
    return -(y @ np.linalg.solve(covariance, y) + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2


def qr(a):
    q, r = np.linalg.qr(a)
    return q * np.sign(np.diag(r)), r * np.sign(np.diag(r))[:, None]


def distances(a, b):
    return np.linalg.norm(a[:, None] - b[None], axis=2)


def paths(x):
    """The density of each path of the hidden states."""
    moves, first, seen = np.array([[x[0], 1 - x[0]], [x[1], 1 - x[1]]]), softmax(x[2:]), np.exp(tall(x))
    return {
        (a, b, c): first[a] * seen[0, a] * moves[a, b] * seen[1, b] * moves[b, c] * seen[2, c]
        for a, b, c in itertools.product(range(2), repeat=3)
    }


def dlm(y, f, g, v, w, mean, covariance):
    """All the observations at once, as a linear map of the first state and the noise."""
    times, power = y.shape[1], np.linalg.matrix_power
    maps = [
        np.vstack([f.T @ power(g, t - s) if t >= s else 0 * f.T for t in range(1, times + 1)]) for s in range(times + 1)
    ]
    total = np.kron(np.eye(times), v) + sum(a @ (w if s else covariance) @ a.T for s, a in enumerate(maps))
    return normal(y.T.ravel() - maps[0] @ mean, total)


def wiener(t, alpha, beta, delta, spread=0):
    """The density of an exit by the upper boundary, as a sum over images."""
    way = alpha * (1 - beta)
    images = way + 2 * alpha * np.arange(-40, 41)
    still = (images * np.exp(-(images**2) / (2 * t))).sum() / np.sqrt(2 * np.pi * t**3)
    widened = 1 + spread**2 * t
    return still * np.exp(((spread * way) ** 2 + 2 * way * delta - delta**2 * t) / (2 * widened)) / np.sqrt(widened)


def exits(begin, end, *arguments):
    return integrate.quad(wiener, begin, end, arguments, epsabs=0, epsrel=1e-11, limit=200)[0]


def averaged(function):
    """Over a square of side 1, by Gauss's rule."""
    rule = list(zip(*np.polynomial.legendre.leggauss(8), strict=True))
    return sum(a * b * function(u / 2, (v + 1) / 2) for u, a in rule for v, b in rule) / 4


SHAPES = {
    "gp_exp_quad_cov": lambda r: np.exp(-(r**2) / 2),
    "gp_exponential_cov": lambda r: np.exp(-r),
    "gp_matern32_cov": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
    "gp_matern52_cov": lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
}
HMM = "(tall(x)', moves(x), softmax(x[3:4]))"

DEFINED = {
    "weighed(qr_thin_Q(tall(x))) + 2 * weighed(qr_thin(tall(x)).2)": lambda x: (
        weighed(qr(tall(x))[0]) + 2 * weighed(qr(tall(x))[1])
    ),
    "weighed(qr_Q(tall(x))[:, 1:2]) + weighed(tcrossprod(qr(tall(x)).1)) + 2 * weighed(qr_R(tall(x)))": lambda x: (
        weighed(qr(tall(x))[0]) + weighed(np.eye(3)) + 2 * weighed(qr(tall(x))[1])
    ),
    "weighed(eigendecompose_sym(spd(x)).2)": lambda x: weighed(np.linalg.eigvalsh(spd(x))),
    "hmm_marginal" + HMM: lambda x: np.log(sum(paths(x).values())),
    f"hmm_hidden_state_prob{HMM}[1, 2]": lambda x: (
        sum(value for path, value in paths(x).items() if path[1] == 0) / sum(paths(x).values())
    ),
    "binary_log_loss(1, inv_logit(x[1])) + binary_log_loss(0, inv_logit(x[2]))": lambda x: (
        np.logaddexp(0, -x[0]) + np.logaddexp(0, x[1])
    ),
    "trace_dot(tall(x)', spd(x) * tall(x))": lambda x: np.trace(tall(x).T @ spd(x) @ tall(x)),
    "log_mix(softmax(x[1:2]), places(x))": lambda x: np.log(np.exp(places(x)) @ softmax(x[:2])).sum(),
    "gaussian_dlm_obs_lpdf(tall(x)' | tall(x), triangle(x) / 3, x[1:2], spd(x), x[1:3], spd(x))": lambda x: dlm(
        tall(x).T, tall(x), triangle(x) / 3, np.diag(x[:2]), spd(x), x[:3], spd(x)
    ),
    "multi_gp_lpdf(tall(x)' | spd(x), x[1:2])": lambda x: sum(normal(tall(x)[:, k], spd(x) / x[k]) for k in range(2)),
    "multi_gp_cholesky_lpdf(tall(x)' | triangle(x), x[1:2])": lambda x: sum(
        normal(tall(x)[:, k], triangle(x) @ triangle(x).T / x[k]) for k in range(2)
    ),
    "weighed(csr_to_dense_matrix(2, 3, x, {1, 3, 2, 3}, {1, 3, 5})) + csr_extract([[0, 2], [3, 0]]).2[2]": lambda x: (
        weighed([[x[0], 0, x[1]], [0, x[2], x[3]]]) + 1
    ),
    "wiener_lcdf_unnorm(x[1] + 0.2, 1 + x[2], 0.1, x[3] / 2, 3 * x[4] - 2)": lambda x: np.log(
        exits(0, x[0] + 0.1, 1 + x[1], x[2] / 2, 3 * x[3] - 2)
    ),
    "wiener_lccdf_unnorm(x[1] + 0.2, 1 + x[2], 0.1, x[3] / 2, 3 * x[4] - 2)": lambda x: np.log(
        exits(x[0] + 0.1, 30, 1 + x[1], x[2] / 2, 3 * x[3] - 2)
    ),
    "wiener_lccdf_unnorm(x[1], 4 + x[2], 0, x[3] / 2, x[4])"
    " + wiener_lccdf_unnorm(x[1], 4 + x[2], 0, x[3] / 2, 30 * x[4])": lambda x: np.log(
        exits(x[0], 200, 4 + x[1], x[2] / 2, x[3]) * exits(x[0], x[0] + 2, 4 + x[1], x[2] / 2, 30 * x[3])
    ),
    "wiener_lcdf_unnorm(1, 1 + x[1], 0.1, 0.4, x[2], x[3], 0.2, x[4] / 9)": lambda x: np.log(
        averaged(lambda u, v: exits(0, 0.9 - v * x[3] / 9, 1 + x[0], 0.4 + 0.2 * u, x[1], x[2]))
    ),
    "wiener_lccdf_unnorm(1, 1 + x[1], 0.1, 0.4, x[2], 0.5, 0.2, 0.1)": lambda x: np.log(
        averaged(lambda u, v: exits(0.9 - v / 10, 30, 1 + x[0], 0.4 + 0.2 * u, x[1], 0.5))
    ),
    "weighed(matrix_exp(triangle(x) - spd(x)))"
    " + weighed(scale_matrix_exp_multiply(x[1] / 99, spd(x), tall(x)))": lambda x: (
        weighed(linalg.expm(triangle(x) - spd(x))) + weighed(linalg.expm(x[0] / 99 * spd(x)) @ tall(x))
    ),
    "weighed(matrix_power(triangle(x), 5)) + trace_gen_quad_form(to_matrix(x, 2, 2), triangle(x), tall(x))": lambda x: (
        weighed(np.linalg.matrix_power(triangle(x), 5))
        + np.trace(x.reshape(2, 2).T @ tall(x).T @ triangle(x) @ tall(x))
    ),
    "weighed(generalized_inverse(tall(x))) + 2 * weighed(generalized_inverse(tall(x)'))": lambda x: (
        weighed(np.linalg.pinv(tall(x))) + 2 * weighed(np.linalg.pinv(tall(x).T))
    ),
    "x[1] * modulus(17, 5) + x[2] * one_hot_int_array(3, 2)[2]": lambda x: 2 * x[0] + x[1],
    "x[1] * discrete_range_lcdf(3 | 1, 7) + x[2] * discrete_range_lccdf(3 | 1, 7)": lambda x: (
        x[:2] @ np.log([3 / 7, 4 / 7])
    ),
    "weighed(gp_periodic_cov(places(x), x[1], x[2], 3)) + weighed(gp_dot_prod_cov(places(x), x[1]))": lambda x: weighed(
        x[0] ** 2 * np.exp(-2 * (np.sin(np.pi * distances(places(x), places(x)) / 3) / x[1]) ** 2)
        + x[0] ** 2
        + places(x) @ places(x).T
    ),
}
for name, shape in SHAPES.items():
    DEFINED[f"weighed({name}(places(x), places(x)[2:3], x[1], {{x[2], x[3]}}))"] = lambda x, shape=shape: weighed(
        x[0] ** 2 * shape(distances(places(x) / x[1:3], places(x)[1:] / x[1:3]))
    )
