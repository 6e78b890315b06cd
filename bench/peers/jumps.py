"""Ensembles of exact jump processes on one core, beside rebop and GillesPy2.

Everyone records each trajectory at every unit of time. A speed is what more trajectories add to a fifth as many, so
that compiling cancels. The peers do not count their jumps, so all are credited with the mean that lockstep counted.
"""

import argparse
import json
import os
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from tables import header, row, spread

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Network:
    """A process for lockstep, and the same as reactions with mass action: (rate, reactants, products)."""

    arguments: list[str]
    start: dict[str, int]
    reactions: list[tuple[float, list[str], list[str]]]
    duration: int
    compared: str  # The species whose mean at the end shows that all simulate the same law.


def epidemic(people: int, cases: int) -> Network:
    settings = [f"--set=N={people}", "--set=contact=2", "--set=recovery=1", f"--init={cases},{people - cases}"]
    return Network(
        [str(ROOT / "examples/epidemic.process"), *settings],
        {"S": people - cases, "I": cases, "R": 0},
        [(2 / people, ["S", "I"], ["I", "I"]), (1, ["I"], ["R"])],
        30,
        "R",
    )


def gene(duration: int) -> Network:
    return Network(
        [str(ROOT / "bench/models/gene.process")],
        {"off": 1, "on": 0, "rna": 0, "protein": 0},
        [
            (1, ["off"], ["on"]),
            (1, ["on"], ["off"]),
            (10, ["on"], ["on", "rna"]),
            (1, ["rna"], []),
            (2, ["rna"], ["rna", "protein"]),
            (0.5, ["protein"], []),
        ],
        duration,
        "protein",
    )


NETWORKS = {
    "gene, to t = 1,000": gene(1000),
    "gene, to t = 30,000": gene(30_000),
    "epidemic, 1 case in 1,000": epidemic(1000, 1),
    "epidemic, 1,000 cases in 1,000,000": epidemic(1_000_000, 1000),
}
# Each takes the number of trajectories, and returns its seconds and its mean at the end.
Simulator = Callable[[int], tuple[float, float]]


def our_summary(program: str, network: Network, chains: int) -> Any:
    command = [program, "simulate", *network.arguments, f"--chains={chains}", f"--steps={network.duration}"]
    command += ["--backend=cpu", "--threads=1", "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def ours(program: str, network: Network) -> Simulator:
    def simulate(count: int) -> tuple[float, float]:
        summary = our_summary(program, network, count)
        seconds = summary["seconds"]["total"] - summary["seconds"]["compile"]
        return seconds, summary["observables"][network.compared]["ensemble"]["mean"]

    return simulate


def with_rebop(network: Network) -> Simulator:
    import rebop

    model = rebop.Gillespie()
    for rate, reactants, products in network.reactions:
        model.add_reaction(rate, reactants, products)

    def simulate(count: int) -> tuple[float, float]:
        started = time.perf_counter()
        ends = []
        for seed in range(count):
            path = model.run(network.start, tmax=network.duration, nb_steps=network.duration, rng=seed)
            ends.append(path[network.compared].values[-1])
        return time.perf_counter() - started, float(np.mean(ends))

    return simulate


def with_gillespy2(network: Network) -> Simulator:
    """Its compiled solver, which is its fastest exact one."""
    import gillespy2

    model = gillespy2.Model(name="network")
    model.add_species([gillespy2.Species(name, count, mode="discrete") for name, count in network.start.items()])
    for place, (rate, reactants, products) in enumerate(network.reactions):
        constant = gillespy2.Parameter(f"k{place}", rate)
        model.add_parameter(constant)
        sides = [{name: side.count(name) for name in side} for side in (reactants, products)]
        model.add_reaction(gillespy2.Reaction(f"r{place}", reactants=sides[0], products=sides[1], rate=constant))
    model.timespan(np.arange(network.duration + 1.0))
    solver = gillespy2.SSACSolver(model=model)

    def simulate(count: int) -> tuple[float, float]:
        started = time.perf_counter()
        paths = solver.run(number_of_trajectories=count, seed=1)
        return time.perf_counter() - started, float(np.mean([path[network.compared][-1] for path in paths]))

    return simulate


def trajectories_per_second(simulate: Simulator, fewest: int) -> tuple[float, float]:
    """From a run of a second or two, in multiples of `fewest`. Also that run's mean."""
    count = fewest
    while (less := simulate(count)[0]) < 0.2:
        count *= 2
    more, mean = simulate(5 * count)
    return 4 * count / (more - less), mean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lockstep", required=True, help="the program")
    parser.add_argument("--repeats", type=int, default=3, help="runs for each median")
    options = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # Each with the fewest trajectories that it is given.
    makers: dict[str, tuple[Callable[[Network], Simulator], int]] = {
        "lockstep": (partial(ours, options.lockstep), 64),
        "rebop": (with_rebop, 4),
        "GillesPy2": (with_gillespy2, 4),
    }
    header("Process", *(f"{name}, jumps/s" for name in makers), "Lead over rebop", "Over GillesPy2", "Means at the end")
    for name, network in NETWORKS.items():
        counted = our_summary(options.lockstep, network, 256 if network.duration > 1000 else 1024)
        jumps = counted["jumps"] / counted["run"]["chains"]
        simulators = [(make(network), fewest) for make, fewest in makers.values()]
        rounds = [[trajectories_per_second(*each) for each in simulators] for _ in range(options.repeats)]
        speeds = [[jumps * speed for speed, _ in own] for own in zip(*rounds, strict=True)]
        leads = [f"{median(speeds[0]) / median(peer):.1f}×" for peer in speeds[1:]]
        row(name, *map(spread, speeds), *leads, ", ".join(f"{mean:.3g}" for _, mean in rounds[0]))


if __name__ == "__main__":
    main()
