"""Seconds from an ODE model's text to its answer, beside stanli on the same cores: solvers.py LOCKSTEP."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import stanli
from tables import header, row

CORES = len(os.sched_getaffinity(0))


def ours(program: str, model: Path) -> tuple[float, float]:
    """The least ESS and the first parameter's mean. The cache is empty."""
    command = [program, "sample", str(model), "--backend", "cpu", "--chains", "128", "--steps", "40", "--json"]
    with tempfile.TemporaryDirectory() as cache:
        result = subprocess.run(command, capture_output=True, check=True, env={**os.environ, "LOCKSTEP_CACHE": cache})
    found = list(json.loads(result.stdout)["observables"].values())
    return min(each["ess"] or 0 for each in found), found[0]["mean"]


def theirs(model: Path) -> tuple[float, float]:
    summary = (
        stanli.Model(stan_file=str(model)).sample(chains=CORES, parallel_chains=CORES, seed=1, refresh=0).summary()
    )
    return float(min(summary.ess_bulk)), float(summary.mean[0])


def main() -> None:
    header("Model", "Sampler", "Seconds", "Least ESS", "First mean")
    for model in sorted(Path(__file__).with_name("odes").glob("*.stan")):
        for name in ("lockstep", "stanli"):
            started = time.perf_counter()
            ess, mean = ours(sys.argv[1], model) if name == "lockstep" else theirs(model)
            row(model.stem, name, f"{time.perf_counter() - started:.1f}", f"{ess:.0f}", f"{mean:.3f}")


if __name__ == "__main__":
    main()
