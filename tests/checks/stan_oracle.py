"""Evaluates the same Stan text in lockstep and in stanli, which is built on Stan's own library."""

import json
import math
import multiprocessing
import os
import subprocess
import tempfile
import warnings
from pathlib import Path

import stanli
from conftest import BUILD

SHARE = int(os.environ.get("STAN_SHARE", "1"))


def this_commits_share(cases):
    """Every SHARE-th case. Each commit begins one further on, so that all get their turn."""
    counted = subprocess.run(["git", "rev-list", "--count", "HEAD"], cwd=BUILD.parent, capture_output=True, text=True)
    return cases[int(counted.stdout or 0) % min(SHARE, len(cases)) :: SHARE]


def ours(program, points):
    """A log density and a gradient for each point. The density is NaN where the point is rejected."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "model.stan").write_text(program)
        places = ["--at=" + ",".join(repr(float(x)) for x in point) for point in points]
        command = [BUILD / "lockstep", "density", "model.stan", *places, "--json", "--backend=cpu", "--threads=1"]
        environment = {"LOCKSTEP_CACHE": str(BUILD / "test-kernels"), **os.environ}
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    found = json.loads(result.stdout)
    special = {"rejected": math.nan, "-inf": -math.inf, "inf": math.inf}
    return [
        (special.get(each["outcome"], each["log_density"]), [math.nan if g is None else g for g in each["gradient"]])
        for each in found.get("points", [found])
    ]


def theirs(program, points):
    """Some of Stan's series do not end at extreme arguments, and stanli can crash. Those count as no answer."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(by_stanli, (program, points)).get(timeout=4)
        except multiprocessing.TimeoutError:
            return [(math.nan, [])] * len(points)


def by_stanli(program, points):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = stanli.Model(stan_code=program)
    found = []
    for point in points:
        try:
            value, gradient = model.log_prob_grad(point)
            found.append((value, gradient.tolist()))
        except RuntimeError:
            found.append((math.nan, []))
    return found


def runs_in_stanli(program):
    try:
        by_stanli(program, [])
    except RuntimeError as error:
        if str(error).startswith("stanli compile"):
            return False
        raise
    return True


def agree(own, other, tolerance=1e-8):
    """A sampler treats a rejection as a density of zero, so those two agree."""
    if not (math.isfinite(own[0]) and math.isfinite(other[0])):
        return own[0] == other[0] or not (own[0] > -math.inf or other[0] > -math.inf)
    scale = max([1, *map(abs, other[1])])
    return abs(own[0] - other[0]) <= tolerance * (1 + abs(other[0])) and all(
        abs(a - b) <= 100 * tolerance * scale for a, b in zip(own[1], other[1], strict=True)
    )


def selecting(expressions, dim, functions=""):
    """One program for many expressions in x, of which the first coordinate chooses one, since compiles are slow."""
    branches = [f"if (floor(which) == {k}) target += {expression};" for k, expression in enumerate(expressions)]
    if len(expressions) == 1:
        branches = [f"target += {expressions[0]};"]
    return f"functions {{ {functions} }} parameters {{ real which; vector[{dim}] x; }} model {{ {' '.join(branches)} }}"
