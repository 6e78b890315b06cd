"""Times lockstep beside BlackJAX, NumPyro and Stan, in turns, and prints Markdown tables of medians with ranges."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
import peer_stan
from models import SEED, SMALL, logistic, model_folder
from runners import Peer, Result, Runner, ours
from tables import header, row, spread
from worker import CORES

# Each workload's command, and the steps that it takes over all chains.
FIXED = {
    "quartic": (["sample", "quartic", "--init", "0", "--sampler", "rwm(step=1)"], 1 << 24),
    "ehrenfest": (["simulate", "ehrenfest", "--init", "50"], 1 << 25),
    "ising": (["simulate", "ising", "--set", "size=32", "--set", "beta=0.4", "--set", "start=cold"], 1 << 17),
    "scales": (["sample", "scales", "--init", "0", "--sampler", "hmc(step=0.013,leapfrogs=150,jitter=0.2)"], 1 << 17),
    "logistic": (
        ["sample", "logistic", "--set", "response=1", "--init", "0", "--sampler", "hmc(step=0.04,leapfrogs=10)"],
        1 << 15,
    ),
}
PLAIN_JAX = ("ehrenfest", "ising")
# BlackJAX's ChEES has no dense metric, and is run on two posteriors that need none.
CHEES = ("logistic", "schools")
METRICS = ("diagonal", "dense")


def cold_seconds(runner: Runner) -> float:
    started = time.perf_counter()
    runner(0)
    return time.perf_counter() - started


def logistic_table(scratch: Path) -> str:
    data = logistic(np.random.default_rng(SEED))
    np.savetxt(scratch / "logistic.csv", np.column_stack([data["y"], data["X"]]), "%.5f", ",")
    return str(scratch / "logistic.csv")


def compare_fixed(options: argparse.Namespace, scratch: Path) -> None:
    """lockstep in its default f64 and in f32, beside JAX in its default f32."""
    table = logistic_table(scratch)
    leads: dict[str, list[tuple[float, float, float]]] = {}
    speeds = ("lockstep f64, steps/s", "lockstep f32, steps/s", "JAX f32, steps/s")
    header("Workload", "Chains", *speeds, "Lead, f64", "Lead, f32", "lockstep f64, cold s", "JAX, cold s")
    for name, (command, work) in FIXED.items():
        for chains in (1024, 16384) if name in (options.only or FIXED) else ():
            steps = str(work // chains)
            arguments = [*command, "--chains", str(chains), "--warmup", "0", "--steps", steps]
            arguments += ["--data", table] if name == "logistic" else []
            cold: list[list[float]] = [[], [], []]
            warm: list[list[float]] = [[], [], []]
            for seed in range(1, options.repeats + 1):
                runners = [
                    ours(options.lockstep, scratch, [*arguments, "--precision", each]) for each in ("f64", "f32")
                ]
                runners.append(Peer(scratch, "peer_fixed", name, str(chains), steps, table))
                for side, runner in enumerate(runners):
                    cold[side].append(cold_seconds(runner))
                    warm[side].append(work / runner(seed)["seconds"])
            double, single, theirs = map(median, warm)
            lead = double / theirs, single / theirs, median(cold[2]) / median(cold[0])
            leads.setdefault("plain JAX" if name in PLAIN_JAX else "BlackJAX", []).append(lead)
            colds = spread(cold[0], ".1f"), spread(cold[2], ".1f")
            row(name, chains, *map(spread, warm), f"{lead[0]:.1f}×", f"{lead[1]:.1f}×", *colds)
    for peer, own in leads.items():
        double, single, from_cold = map(geometric_mean, zip(*own, strict=True))
        print(f"\nGeometric means against {peer}: f64 {double:.1f}, f32 {single:.1f}, cold {from_cold:.1f}.")


def rate(result: Result) -> float:
    return result["ess"] / result["seconds"]


def choose(candidates: dict[str, Runner]) -> tuple[str, Runner, float]:
    """Tries each set-up once, which also warms it. Returns the fastest, with its name and its time to compile."""
    trials = {name: runner(0) for name, runner in candidates.items()}
    best = max(trials, key=lambda name: rate(trials[name]))
    return best, candidates[best], trials[best]["compile"]


def compare_posteriors(options: argparse.Namespace, scratch: Path) -> None:
    ratios: dict[str, list[float]] = {}
    if options.posteriors:
        paths = sorted(Path(options.posteriors).iterdir())
    else:
        paths = [model_folder(maker.__name__, scratch) for maker in SMALL]
    paths = [path for path in paths if not options.only or path.name in options.only]
    peer_stan.build_common()
    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(peer_stan.build, paths))
    header("Posterior", "Sampler", "Set-up", "Least ESS/s", "Lead", "Run, s", "Compile, s", "Worst mean, in sds")
    for path in paths:
        folder = str(path)
        arguments = ["sample", f"{folder}/model.stan", "--data", f"{folder}/data.json", "--chains", "1024"]
        chosen = {
            "lockstep": choose({"1,024 chains": ours(options.lockstep, scratch, arguments, folder)}),
            "Stan": choose({metric: Peer(scratch, "peer_stan", folder, metric) for metric in METRICS}),
            "NumPyro": choose({metric: Peer(scratch, "peer_jax", folder, "nuts", metric) for metric in METRICS}),
        }
        if path.name in CHEES:
            chosen["ChEES"] = choose(
                {metric: Peer(scratch, "peer_jax", folder, "chees", metric) for metric in ("unit", "diagonal")}
            )
        rounds = [{name: each[1](seed) for name, each in chosen.items()} for seed in range(1, options.repeats + 1)]
        for name, (setup, _, compiling) in chosen.items():
            rates = [rate(results[name]) for results in rounds]
            lead = median(rate(results["lockstep"]) for results in rounds) / median(rates)
            ratios.setdefault(name, []).append(lead)
            seconds = median(results[name]["seconds"] for results in rounds)
            error = max(results[name]["error"] for results in rounds)
            row(
                path.name,
                name,
                setup,
                spread(rates),
                f"{lead:.1f}×",
                f"{seconds:.2f}",
                f"{compiling:.1f}",
                f"{error:.3f}",
            )
    ratios.pop("lockstep", None)
    print("\nGeometric means: " + ", ".join(f"{name} {geometric_mean(own):.1f}" for name, own in ratios.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lockstep", required=True, help="the program")
    parser.add_argument(
        "--posteriors",
        nargs="?",
        const="",
        metavar="DIR",
        help="time long runs of the small models, or of the folders in DIR, in place of the fixed workloads",
    )
    parser.add_argument("--only", nargs="+", help="workloads or models by name")
    parser.add_argument("--repeats", type=int, default=3, help="runs for each median")
    options = parser.parse_args()
    cache = Path(options.lockstep).resolve().parent / "peer-cache"
    cache.mkdir(exist_ok=True)
    os.environ["XDG_CACHE_HOME"] = str(cache)
    command = [options.lockstep, "bench", "ehrenfest", "--backend", "cpu", "--chains", "1024", "--no-kernels", "--json"]
    command += ["--seconds", "0.3", "--precision", "f32"]
    machine = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    limits = (f"{name}: {value:.2e}" for name, value in machine["limits"].items() if value is not None)
    print(machine["device"], *limits, sep="\n")
    with tempfile.TemporaryDirectory() as scratch:
        (compare_fixed if options.posteriors is None else compare_posteriors)(options, Path(scratch))


if __name__ == "__main__":
    main()
