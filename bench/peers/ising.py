"""Metropolis sweeps of the square Ising lattice on one core, beside mcising and peapods.

Everyone measures the energy and the magnetization after each sweep. A speed is what a long run adds to one a fifth as
long, and the mean energies show that all sample the same law.
"""

import argparse
import json
import os
import subprocess
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
from tables import header, row, spread

BETA = 0.4
WARMUP = 500
# Each takes the size and the sweeps of a chain, and returns its seconds and its mean energy for each site.
Sampler = Callable[[int, int], tuple[float, float]]


def ours(program: str, chains: int, size: int, sweeps: int) -> tuple[float, float]:
    command = [program, "simulate", "ising", "--set", f"size={size}", "--set", f"beta={BETA}", "--chains", str(chains)]
    command += ["--warmup", str(WARMUP), "--steps", str(sweeps), "--backend", "cpu", "--threads", "1", "--json"]
    summary = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return summary["seconds"]["sampling"], summary["observables"]["energy"]["mean"]


def with_mcising(size: int, sweeps: int) -> tuple[float, float]:
    import mcising

    settings = mcising.SimulationConfig(
        lattice=mcising.LatticeConfig(size=size),
        temperatures=(1 / BETA,),
        n_sweeps=sweeps,
        n_thermalization=WARMUP,
        measurement_interval=1,
        store_configs=False,
        compute_correlation=False,
    )
    started = time.perf_counter()
    results = mcising.Simulation(settings).run(show_progress=False)
    return time.perf_counter() - started, float(np.mean(results.energy[1 / BETA]))


def with_peapods(size: int, sweeps: int) -> tuple[float, float]:
    import peapods

    model = peapods.Ising((size, size), temperatures=np.array([1 / BETA]))
    started = time.perf_counter()
    results = model.sample(WARMUP + sweeps, warmup_ratio=WARMUP / (WARMUP + sweeps), sequential=True)
    return time.perf_counter() - started, -float(results["energies"][0])  # It reports minus the energy.


def flips_per_nanosecond(sampler: Sampler, chains: int, size: int, flips: float) -> tuple[float, float]:
    """From a long run of about so many flips. Also that run's mean energy."""
    short = round(flips / (5 * chains * size * size))
    less, _ = sampler(size, short)
    more, energy = sampler(size, 5 * short)
    return 4 * short * chains * size * size / (more - less) / 1e9, energy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lockstep", required=True, help="the program")
    parser.add_argument("--sizes", nargs="+", type=int, default=[32, 33, 128], help="sides of the lattice")
    parser.add_argument("--chains", type=int, default=256, help="lockstep's; a peer runs one")
    parser.add_argument("--repeats", type=int, default=3, help="runs for each median")
    options = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # Each with its chains, and the flips that take it a second or two.
    samplers: dict[str, tuple[Sampler, int, float]] = {
        "lockstep": (partial(ours, options.lockstep, options.chains), options.chains, 1e10),
        "mcising": (with_mcising, 1, 1e8),
        "peapods": (with_peapods, 1, 1e8),
    }
    header("Size", *(f"{name}, flips/ns" for name in samplers), "Lead over the faster", "Mean energies")
    for size in options.sizes:
        rounds = [
            [flips_per_nanosecond(sampler, chains, size, flips) for sampler, chains, flips in samplers.values()]
            for _ in range(options.repeats)
        ]
        speeds = [[speed for speed, _ in own] for own in zip(*rounds, strict=True)]
        lead = median(speeds[0]) / max(map(median, speeds[1:]))
        energies = ", ".join(f"{energy:.3f}" for _, energy in rounds[0])
        row(size, *(spread(own, ".3g") for own in speeds), f"{lead:.0f}×", energies)


if __name__ == "__main__":
    main()
