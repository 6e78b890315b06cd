"""lockstep's Stan against Stan's own library. STAN_SHARE=N takes every Nth of the many cases, in turn."""

import math
import random

import mpmath
import numpy as np
import pytest
from skips import skip_part
from stan_defined import DEFINED
from stan_exact import EXACT
from stan_functions import (
    CONSTRAINTS,
    CONTAINER_POINTS,
    CONTAINERS,
    FAMILIES,
    HELPERS,
    SCALAR_POINTS,
    SCALARS,
)
from stan_generator import Writer, without_tuples
from stan_oracle import agree, ours, runs_in_stanli, selecting, theirs, this_commits_share

mpmath.mp.dps = 50


def groups(items, size):
    return this_commits_share([items[k : k + size] for k in range(0, len(items), size)])


def exactly(expression, point):
    """By mpmath, for the functions in which Stan is known to lose digits; or None."""
    name, rest = expression.split("(", 1)
    if name not in EXACT:
        return None
    wholes = [int(word) for word in rest.replace("|", ",").strip(")").split(",") if word.strip().isdigit()]
    count = rest.count("x[")

    def at(index=0, by=0):
        moved = [mpmath.mpf(x) + (by if k == index else 0) for k, x in enumerate(point[:count])]
        return mpmath.re(EXACT[name](*wholes, *moved))

    step = mpmath.mpf(10) ** -10
    slopes = [float((at(k, step) - at(k, -step)) / (2 * step)) if k < count else 0 for k in range(len(point))]
    return float(at()), [0, *slopes]


def disagreements(expressions, points, functions=""):
    dim = len(points[0])
    beyond_stanli = [each for each in expressions if not runs_in_stanli(selecting([each], dim, functions))]
    expressions = [each for each in expressions if each not in beyond_stanli]
    if expressions and beyond_stanli:
        skip_part(f"stanli cannot run {'; '.join(beyond_stanli)}")
    if not expressions:
        pytest.skip("stanli runs none of these")
    places = [[k + 0.5, *point] for k in range(len(expressions)) for point in points]
    own = iter(ours(selecting(expressions, dim, functions), places))
    found = []
    for expression in expressions:
        others = theirs(selecting([expression], dim, functions), [[0.5, *point] for point in points])
        for point, other in zip(points, others, strict=True):
            mine = next(own)
            if agree(mine, other):
                continue
            truth = exactly(expression, point) if not math.isnan(mine[0]) else None
            if truth is None or not agree(mine, truth):
                found.append(f"{expression} at {point}: {mine}, Stan {other}, exact {truth}")
    return found


@pytest.mark.parametrize("family", this_commits_share(list(FAMILIES)))
def test_a_distribution_at_ordinary_extreme_and_invalid_arguments(family):
    kinds, wholes, ordinary = FAMILIES[family]
    reals = [f"x[{k + 1}]" for k in range(len(ordinary))]
    calls = [[*map(str, given), *reals] for given in wholes or [[]]]
    expressions = [f"{family}_{kind}({call[0]} | {', '.join(call[1:])})" for kind in kinds for call in calls]
    changed = [
        [*ordinary[:k], ordinary[k] * by, *ordinary[k + 1 :]] for k in range(len(reals)) for by in (0.01, 30, -1)
    ]
    assert not (found := disagreements(expressions, [ordinary, *changed])), "\n".join(found)


@pytest.mark.parametrize("expressions", groups(SCALARS, 20), ids=lambda group: group[0])
def test_scalar_functions(expressions):
    assert not (found := disagreements(expressions, SCALAR_POINTS)), "\n".join(found)


@pytest.mark.parametrize("expressions", groups(CONTAINERS, 8), ids=lambda group: group[0][:30])
def test_functions_of_containers(expressions):
    assert not (found := disagreements(expressions, CONTAINER_POINTS, HELPERS)), "\n".join(found)


@pytest.mark.parametrize("expressions", groups(list(DEFINED), 6), ids=lambda group: group[0][:30])
def test_what_stanli_cannot_run_against_its_definition(expressions):
    places = [[k + 0.5, *point] for k in range(len(expressions)) for point in CONTAINER_POINTS[:2]]
    for place, own in zip(places, ours(selecting(expressions, 4, HELPERS), places), strict=True):
        expression, x = expressions[int(place[0])], np.array(place[1:])
        define = DEFINED[expression]
        slopes = [(define(x + step) - define(x - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
        assert agree(own, (define(x), [0, *slopes])), expression


@pytest.mark.parametrize("declaration", this_commits_share(list(CONSTRAINTS)))
def test_a_constraint_and_its_jacobian(declaration):
    program = f"functions {{ {HELPERS} }} parameters {{ {declaration}; }} model {{ target += weighed(p); }}"
    points = [[scale * math.sin(3 * k + 1) for k in range(CONSTRAINTS[declaration])] for scale in (0.5, 3)]
    for own, other in zip(ours(program, points), theirs(program, points), strict=True):
        assert agree(own, other), (own, other)


SYSTEMS = """
vector prey(real t, vector y, vector p) { return [p[1] * y[1] - p[2] * y[1] * y[2], y[1] * y[2] - y[2] + sin(t) / 9]'; }
vector stiff(real t, vector y, real a, real b) {
  return [-a * y[1] + 1e4 * y[2] * y[3], a * y[1] - 1e4 * y[2] * y[3] - 3e7 * b * y[2]^2, 3e7 * b * y[2]^2]';
}
array[] real older(real t, array[] real y, array[] real p, data array[] real r, data array[] int i) {
  return {-p[1] * y[1] * r[1]};
}
vector balance(vector y, vector p) { return [y[1]^3 + y[2] - p[1], y[2] * exp(y[1]) - p[2]]'; }
vector older_balance(vector y, vector p, data array[] real r, data array[] int i) { return y .* exp(y) - p[1] * r[1]; }
real bump(real u, real gap, array[] real p, data array[] real r, data array[] int i) { return u^p[1] * exp(-p[2] * u); }
real piece_lpmf(array[] int y, int from, int to, real rate) { return poisson_lupmf(y | rate) + to - from + 1; }
vector job(vector shared, vector own, data array[] real r, data array[] int i) {
  return rep_vector(shared[1] * own[1] * r[1], i[1]);
}
"""
SOLVED = [
    "ode_rk45_tol(prey, x[3:4], 0, {1.0, 2.5, 6.0}, 1e-10, 1e-10, 100000, x)[3, 1]",
    "ode_ckrk_tol(prey, [1, 2]', x[3] - 1, {2 + x[4], 4.0}, 1e-10, 1e-10, 100000, x)[1, 2]",
    "ode_adams(prey, x[3:4], 0, {1.0, 2.5}, x)[2, 2]",
    "ode_bdf(stiff, [1, 0, 0]', 0, {0.4, 40.0}, x[1] / 10, x[2])[2, 1]",
    "integrate_ode_bdf(older, {x[2]}, 0, {1.0}, {x[1]}, {2.0}, {0})[1, 1]",
    "integrate_ode_rk45(older, {x[2]}, 0, {1.0}, {x[1]}, {2.0}, {0}, 1e-10, 1e-10, 1e5)[1, 1]",
    "solve_newton_tol(balance, [1, 0]', 1e-3, 1e-10, 200, x + [2, 1, 0, 0]')[1]",
    "solve_powell(balance, [1, 0]', x + [2, 1, 0, 0]')[2]",
    "integrate_1d(bump, x[3], positive_infinity(), {x[1], x[2]}, {0.0}, {0})",
    "integrate_1d(bump, 0, 1 + x[4], {x[1], x[2]}, {0.0}, {0}, 1e-10)",
    "ode_bdf_tol(prey, x[3:4], 0, {1.0}, 1e-11, 1e-11, 100000, x)[1, 1]"
    " + ode_adams_tol(prey, x[1:2], 0, {1.0}, 1e-11, 1e-11, 100000, x)[1, 1]",
    "integrate_ode_adams(older, {x[2]}, 0, {1.0}, {x[1]}, {2.0}, {0})[1, 1]",
    "ode_adjoint_tol_ctl(prey, x[3:4], 0, {1.0}, 1e-11, [1e-11, 1e-11]', 1e-11, [1e-11, 1e-11]', 1e-11, 1e-11, 100000,"
    " 50, 1, 1, 1, x)[1, 1]",
    "algebra_solver(older_balance, [1]', x, {2.0}, {0})[1]"
    " + algebra_solver_newton(older_balance, [1]', x, {3.0}, {0}, 1e-10, 1e-10, 100)[1]",
    "solve_powell_tol(balance, [1, 0]', 1e-10, 1e-10, 200, x + [2, 1, 0, 0]')[1]",
    "reduce_sum_static(piece_lpmf, {3, 0, 4}, 2, x[1])",
    "reduce_sum(piece_lpmf, {3, 0, 4}, 1, x[2])",
    "[1, 2, 3] * map_rect(job, x, {x[2:2], x[3:3]}, {{2.0}, {3.0}}, {{2}, {1}})",
]


@pytest.mark.parametrize("expression", this_commits_share(SOLVED), ids=lambda text: text[:24])
def test_a_function_that_takes_a_function(expression):
    program = f"functions {{ {SYSTEMS} }} parameters {{ vector[4] x; }} model {{ target += {expression}; }}"
    points = CONTAINER_POINTS[:2]
    for own, other in zip(ours(program, points), theirs(program, points), strict=True):
        assert math.isfinite(own[0]), expression
        assert agree(own, other, 1e-7), (own, other)  # Each side's solver has its tolerance of 1e-10 for every step.


@pytest.mark.parametrize("seed", this_commits_share(range(40)))
def test_a_generated_program(seed):
    if seed == 37:
        pytest.skip("stanli takes fold((x[1] > 0 ? 2 : 0.3) / 2, 2) for fold(0.5, 2) here")
    program = Writer(seed).program()
    generator = random.Random(seed)
    points = [[generator.gauss(0, 1) for _ in range(3)] for _ in range(16)]
    others = theirs(without_tuples(program), points)
    if all(math.isnan(value) for value, _ in others):
        pytest.skip("stanli crashes on this program")
    for own, other in zip(ours(program, points), others, strict=True):
        assert agree(own, other), (program, own, other)


@pytest.mark.parametrize("seed", this_commits_share(range(21)))
def test_a_generated_process(seed, lockstep, tmp_path):
    model, process = Writer(seed).model_and_process()
    generator = random.Random(seed)
    points = [[generator.gauss(0, 1) for _ in range(3)] for _ in range(16)]
    (tmp_path / "p.process").write_text(process)
    (tmp_path / "x.csv").write_text('"x[1]","x[2]","x[3]"\n' + "".join(f"{a},{b},{c}\n" for a, b, c in points))
    stops = ["--until", "total > 1e9"] if seed % 2 else []
    sizes = ["--chains", 16, "--steps", 1]
    lockstep("simulate", "p.process", "--init", "x.csv", *sizes, *stops, "--only", "total", "--draws", "draws.csv")
    totals = [float(line.split(",")[-1]) for line in (tmp_path / "draws.csv").read_text().split()[1:]]
    assert totals == pytest.approx([value for value, _ in ours(model, points)], rel=1e-9), process
