"""Problems with known answers, for test_calibration.py. Each truth comes from a formula or from quadrature here."""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special, stats


@dataclass
class Problem:
    arguments: list
    truths: dict
    files: dict = field(default_factory=dict)
    seeds: int = 40  # If it is sound.
    excused: tuple = ()  # Warnings that it always gets, and in spite of which its figures must hold.


def stan(text, truths, *options):
    return Problem(["sample", "model.stan", *options], truths, {"model.stan": text})


def scalar(declaration, model, truth, *options):
    return stan(f"parameters {{ {declaration} x; }} model {{ {model} }}", {"x": truth}, *options)


def potential(formula, energy, *options):
    x = np.linspace(-12, 12, 480001)
    weights = np.exp(energy(x).min() - energy(x))
    truths = {"x": x @ weights / weights.sum(), "square": x**2 @ weights / weights.sum()}
    return Problem(["sample", "--potential", formula, "--observe", "square=x^2", *options], truths)


def matrix(rows, *options):
    moves = np.array(rows)
    values, vectors = np.linalg.eig(moves.T)
    law = np.real(vectors[:, np.argmax(np.real(values))])
    names = "abcdef"[: len(rows)]
    lines = [",".join(["from", *names])] + [",".join([names[k], *map(str, row)]) for k, row in enumerate(rows)]
    files = {"moves.csv": "\n".join(lines) + "\n"}
    return Problem(["simulate", "moves.csv", *options], {"state[a]": law[0] / law.sum()}, files)


def lattice(kind, truth, *options, **settings):
    pairs = [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]
    return Problem(["simulate", kind, *pairs, *options], {"energy": truth})


def enumerated(states, size, energy_of_bond, beta):
    """The mean energy per site of a small periodic square lattice."""
    spins = np.array(list(itertools.product(range(states), repeat=size * size))).reshape(-1, size, size)
    energies = sum(energy_of_bond(spins == np.roll(spins, 1, axis)).sum((1, 2)) for axis in (1, 2))
    weights = np.exp(-beta * (energies - energies.min()))
    return energies @ weights / weights.sum() / size**2


def sde(drift, diffusion, variance, *options):
    return Problem(
        ["simulate", "sde", "--drift", drift, "--diffusion", diffusion, "--observe", "square=x^2", *options],
        {"square": variance},
    )


def mixture(weight, apart, narrow, wide, dim, *options):
    return stan(
        f"parameters {{ vector[{dim}] x; }} model {{ target += log_mix({weight}, "
        f"normal_lpdf(x | {apart}, {narrow}), normal_lpdf(x | -{apart}, {wide})); }}",
        {"x[1]": (2 * weight - 1) * apart},
        *options,
    )


def needle(weight, dim, *options):
    """A long thin mode at 0, and a round one with the rest of the mass."""
    return stan(
        f"""transformed data {{
          matrix[{dim}, {dim}] L = cholesky_decompose(add_diag(rep_matrix(1, {dim}, {dim}), 0.01));
          vector[{dim}] centre = append_row([8, -8]', rep_vector(0, {dim} - 2));
        }}
        parameters {{ vector[{dim}] x; }}
        model {{ target += log_mix({weight}, multi_normal_cholesky_lpdf(x | rep_vector(0, {dim}), L),
                                  normal_lpdf(x | centre, 0.5)); }}""",
        {"x[1]": 8 * (1 - weight)},
        *options,
    )


def lognormal(sd):
    text = f"parameters {{ real z; }} model {{ z ~ normal(0, {sd}); }} generated quantities {{ real y = exp(z); }}"
    return stan(text, {"y": math.exp(sd**2 / 2)})


def evidence(problem, log_z=0.0):
    return Problem(problem.arguments, problem.truths | {"log_z": log_z}, problem.files, 10)


def conjugate(dim, *options):
    """Each of its observations is normal with variance 5 before it is seen."""
    text = f"parameters {{ vector[{dim}] x; }} model {{ x ~ normal(0, 2); rep_vector(3, {dim}) ~ normal(x, 1); }}"
    return evidence(stan(text, {"x[1]": 2.4}, *options), dim * (-0.9 - math.log(10 * math.pi) / 2))


FUNNEL = "parameters { real v; vector[9] x; } model { v ~ normal(0, 3); x ~ normal(0, %s); }"
FEW = ["--chains", 256]
ANNEAL = ["--anneal", "--chains", 2048, "--steps", 20]
TEMPER = ["--temper", "--chains", 64, "--steps", 400]
SHORT = [*FEW, "--warmup", 300, "--steps", 400]
LEAK = [[0.5, 0.4999999, 1e-7, 0], [0.5, 0.5, 0, 0], [9e-7, 0, 0.4999991, 0.5], [0, 0, 0.5, 0.5]]

SOUND = {
    "normal": scalar("real", "x ~ normal(3, 2);", 3),
    "far normal": scalar("real", "x ~ normal(1e4, 0.01);", 1e4, *FEW),
    "gamma": scalar("real<lower=0>", "x ~ gamma(2, 3);", 2 / 3, *FEW),
    "beta": scalar("real<lower=0, upper=1>", "x ~ beta(0.5, 2);", 0.2, *FEW),
    "student": scalar("real", "x ~ student_t(6, 1, 1);", 1, *FEW),
    "mild lognormal": lognormal(0.5),
    "dirichlet": stan(
        "parameters { simplex[3] p; } model { p ~ dirichlet([1, 2, 5]'); }", {"p[1]": 1 / 8, "p[3]": 5 / 8}, *FEW
    ),
    "ordered": stan("parameters { ordered[2] x; } model { x ~ std_normal(); }", {"x[2]": math.pi**-0.5}, *FEW),
    "correlations": stan(
        "parameters { cholesky_factor_corr[3] L; } model { L ~ lkj_corr_cholesky(2); }"
        "generated quantities { real square = L[2, 1]^2; }",
        {"L[2,1]": 0, "square": 1 / 6},
        *FEW,
    ),
    "non-centred funnel": stan(FUNNEL % "1", {"v": 0, "x[1]": 0}, *FEW),
    "close modes": mixture(0.3, 1, 1, 1, 1),
    "correlated": Problem(["sample", "gaussian", "--dim", 5, "--set", "rho=0.98", *FEW], {"x[1]": 0}),
    "scales": Problem(["sample", "scales", "--dim", 30, *FEW], {"x[1]": 0, "x[30]": 0}),
    "quartic": potential("x^4", lambda x: x**4, *FEW),
    "tilted well": potential("2 * (x^2 - 1)^2 + 0.3 * x", lambda x: 2 * (x**2 - 1) ** 2 + 0.3 * x),
    "random walk": potential("abs(x - 1) * 3", lambda x: 3 * abs(x - 1), "--sampler", "rwm", *SHORT),
    "langevin": potential("cosh(x)", np.cosh, "--sampler", "mala", *SHORT),
    "slices": potential("x^2 / 2 + sin(x)", lambda x: x**2 / 2 + np.sin(x), "--sampler", "slice", *SHORT),
    "single precision": potential("x^4", lambda x: x**4, "--precision", "f32", *FEW),
    "few chains": potential("x^4", lambda x: x**4, "--chains", 8, "--warmup", 500, "--steps", 3000),
    "ehrenfest": Problem(["simulate", "ehrenfest", "--set", "molecules=20", *SHORT[:4], "--steps", 2000], {"x": 10}),
    "weather": matrix([[0.6, 0.3, 0.1], [0.4, 0.3, 0.3], [0.2, 0.3, 0.5]], *SHORT),
    "ising": lattice("ising", enumerated(2, 4, lambda like: 1 - 2 * like, 0.3), *SHORT, size=4, beta=0.3),
    "ordered ising": lattice("ising", enumerated(2, 4, lambda like: 1 - 2 * like, 0.6), *SHORT, size=4, beta=0.6),
    "potts": lattice("potts", enumerated(3, 3, lambda like: -1 * like, 0.8), *SHORT, size=3, q=3, beta=0.8),
    "heun": sde("-x", 1, 0.5, "--set", "method=heun", "--set", "dt=0.05", *FEW, "--warmup", 200, "--steps", 2000),
}

# These come after all the others, so that those keep their seeds.
SIZED_OR_TEMPERED = {
    "to an ESS": potential("x^4", lambda x: x**4, "--ess", 500),
    "to an ESS, with few chains": potential("x^4", lambda x: x**4, "--ess", 1000, "--chains", 16),
    "annealed modes": evidence(mixture(0.2, 3, 0.3, 0.3, 4, *ANNEAL)),
    "tempered modes": evidence(mixture(0.2, 3, 0.3, 0.3, 4, *TEMPER)),
    "annealed needle": evidence(needle(0.5, 10, *ANNEAL)),
    "tempered needle": evidence(needle(0.5, 10, *TEMPER)),
    "annealed evidence": conjugate(50, *ANNEAL),
    "tempered evidence": conjugate(50, *TEMPER),
}

TREACHEROUS = {
    "needle and ball": needle(0.5, 10),
    "light needle": needle(0.01, 6),
    "unequal modes": mixture(0.2, 3, 0.3, 0.3, 4),
    "narrow and wide": mixture(0.5, 2, 0.3, 0.7, 6),
    "deep wells": potential("20 * (x^2 - 1)^2 + x", lambda x: 20 * (x**2 - 1) ** 2 + x, *FEW),
    "funnel": stan(FUNNEL % "exp(v / 2)", {"v": 0}, *FEW),
    "wide lognormal": lognormal(5),
    "lognormal": lognormal(3),
    "pareto": scalar("real<lower=1>", "x ~ pareto(1, 1.2);", 6, *FEW),
    "unadjusted": potential("x^4", lambda x: x**4, "--sampler", "ula(step=0.3)", *SHORT),
    "tiny steps": potential("x^2", lambda x: x**2, "--sampler", "rwm(step=0.01)", "--init", 3, *SHORT),
    "leaky blocks": matrix(LEAK, "--init", "a"),
    # These two truths are rough: they are what the stable phase gives. The other phase is far from them.
    "against the field": lattice("ising", -1.985, *SHORT, size=16, beta=0.7, field=-0.02, start="cold"),
    "supercooled": lattice("potts", -1.88, "--chains", 64, *SHORT[2:], size=24, q=30, beta=1.875, update="heat-bath"),
    "stiff drift": sde("-150 * x", 1, 1 / 300, "--warmup", 100),
    "long steps": sde("-10 * x", 1, 1 / 20, "--warmup", 100),
}


def mean_on_grid(values, log_density):
    weights = np.exp(log_density - log_density.max())
    return float((values * weights).sum() / weights.sum())


def late_switch(solver):
    """A stock that decays eight times faster shortly before its last reading."""
    text = f"""functions {{ vector rate(real t, vector y, real k) {{ return -(t < 2.9 ? k : 8 * k) * y; }} }}
      parameters {{ real<lower=0, upper=0.2> k; }}
      model {{ 0.85 ~ lognormal(log({solver}(rate, [1]', 0, {{3.0}}, k)[1, 1]), 0.01); }}"""
    return stan(text, {"k": -math.log(0.85) / (2.9 + 8 * 0.1)}, *FEWEST)


def delayed_normal():
    """As the delay shrinks, the usual formula for its density has a false peak."""
    seen = [2.3, 1.1, 1.9, 0.7, 1.6, 2.8]
    mu, delay = np.meshgrid(np.linspace(-3, 4, 701), np.linspace(0.005, 3.5, 700))
    log_density = stats.norm.logpdf(mu, 1, 2) + stats.gamma.logpdf(delay, 8, scale=1 / 12)
    log_density += sum(stats.exponnorm.logpdf(each, delay / 0.5, mu, 0.5) for each in seen)
    text = f"""parameters {{ real mu; real<lower=0> delay; }}
      model {{ mu ~ normal(1, 2); delay ~ gamma(8, 12); {seen} ~ exp_mod_normal(mu, 0.5, inv(delay)); }}"""
    return stan(text, {"mu": mean_on_grid(mu, log_density), "delay": mean_on_grid(delay, log_density)}, *FEW)


def exchangeable_clusters(*options):
    """Four means with 24 relabellings. The evidence is a sum over the ways to share out the observations."""
    seen = np.array([-9.0, -8.7, -3.1, -2.8, 3.1, 3.2, 8.8, 9.1])

    def marginal(own):
        return (
            stats.multivariate_normal.logpdf(own, np.zeros(len(own)), 0.09 * np.eye(len(own)) + 100) if len(own) else 0
        )

    subsets = {chosen: marginal(seen[list(chosen)]) for chosen in itertools.product([False, True], repeat=len(seen))}
    ways = itertools.product(range(4), repeat=len(seen))
    terms = [sum(subsets[tuple(each == k for each in way)] for k in range(4)) for way in ways]
    text = f"""parameters {{ vector[4] mu; }}
      model {{
        mu ~ normal(0, 10);
        for (y in {seen.tolist()}) target += log_sum_exp(-square(y - mu) / 0.18) - log(1.2 * sqrt(2 * pi()));
      }}"""
    return evidence(stan(text, {}, *options), special.logsumexp(terms) - len(seen) * math.log(4))


def cut_normal_mean(mean):
    return mean + stats.norm.pdf(mean) / stats.norm.cdf(mean)


FEWEST = ["--chains", 64, "--steps", 100]
THIRD_BALL = """parameters { vector[7] x; }
  model { target += log_sum_exp([log(0.5) + normal_lpdf(x | 0, 0.5), log(0.3) + normal_lpdf(x | -3, 0.35),
                                 log(0.2) + normal_lpdf(x | 4, 0.25)]); }
  generated quantities { real third = x[1] > 3; }"""
FAILING = """parameters { real m; } model { m ~ normal(1, 1); }
  generated quantities { real copy = m; int count = poisson_rng(m); }"""
HALVING = """functions { real halved(real x, int n) { return n == 0 ? x : halved(x / 2, n - 1); } }
  transformed data { array[2] int times = {0, 3}; }
  parameters { real x; } model { for (n in times) 1 ~ normal(halved(x, n), 1); }"""
MANY_WELLS = """parameters { vector[8] x; }
  model { for (each in x) target += log_mix(0.5, normal_lpdf(each | -2, 0.05), normal_lpdf(each | 2, 0.05)); }"""
COUNTS = "from,0,1,2\n0,0.5,0.5,0\n1,0.5,0,0.5\n2,0,1,0\n"

# Each of these is of a kind that can be wrong without a sign of it.
DELICATE = {
    "late switch, implicit": replace(late_switch("ode_bdf"), seeds=10),
    "late switch, explicit": replace(late_switch("ode_rk45"), seeds=10),
    "delay": replace(delayed_normal(), seeds=20),
    "third ball": evidence(stan(THIRD_BALL, {"third": 0.2}, *TEMPER)),
    "relabellings": exchangeable_clusters(*TEMPER),
    "direction": evidence(stan("parameters { unit_vector[3] u; }", {"u[3]": 0}, *TEMPER), math.log(4 * math.pi)),
    "failing draws": replace(stan(FAILING, {"copy": cut_normal_mean(1)}, *FEW), excused=("generated-quantities",)),
    "recursion": stan(HALVING, {"x": (1 + 1 / 8) / (1 + 1 / 64)}, *FEW),
    "varying range": scalar("real", "x ~ normal(0, 1); target += sum([0, x][1 : 1 + (x > 0)]) - fmax(x, 0);", 0, *FEW),
    "numbered states": Problem(["simulate", "p.csv", "--observe", "n=x", *SHORT], {"n": 0.8}, {"p.csv": COUNTS}),
}

TREACHEROUS_TOO = {
    "epoch in f32": scalar("real", "2459000.85 ~ normal(2459000.5 + x, 0.3);", 0.35, "--precision", "f32", *FEW),
    "hidden modes": stan(
        "parameters { real w; real r; } model { w ~ normal(0.02 * r, 1);"
        "target += log_mix(0.1, normal_lpdf(r | -6, 0.3), normal_lpdf(r | 6, 0.3)); }",
        {"w": 0.096},
        "--only=w",
        *FEW,
    ),
    "long loop": scalar("real", "x ~ normal(0, 1); real k = 0; while (k < 490 + 20 * x) k += 1;", 0, *FEWEST),
    "many wells": evidence(stan(MANY_WELLS, {}, "--temper", *FEWEST)),
}
