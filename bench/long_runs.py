"""The ESS each second in long runs, as a ratio to that of another build of lockstep.

The ratio has two factors. The ESS of a gradient is what warm-up has learned, and depends on the seed alone. The
gradients each second are the kernel's speed.
"""

import argparse
import json
import math
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, stdev

WARMUP = 300
# The trial that finds how many steps last long enough, and the fewest steps that give a steady ESS.
FEWEST_STEPS = 200
PATIENCE = 60  # Seconds for one run.


@dataclass
class Run:
    least_ess: float
    gradients: float
    seconds: float


def run(program: str, folder: Path, chains: int, steps: int, seed: int) -> Run:
    """On one thread, so that other work on the machine disturbs it least."""
    command = [program, "sample", str(folder / "model.stan"), "--data", str(folder / "data.json"), "--json"]
    command += ["--chains", str(chains), "--warmup", str(WARMUP), "--steps", str(steps), "--seed", str(seed)]
    command += ["--backend", "cpu", "--threads", "1"]
    finished = subprocess.run(command, capture_output=True, text=True, check=False, timeout=PATIENCE)
    if finished.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{finished.stderr}")
    summary = json.loads(finished.stdout)
    least_ess = min(figures["ess"] for figures in summary["observables"].values() if figures["ess"])
    return Run(least_ess, summary["gradients"], summary["seconds"]["sampling"])


def geometric_mean(ratios: list[float]) -> str:
    """With its standard error."""
    logs = [math.log(ratio) for ratio in ratios]
    centre = math.exp(mean(logs))
    return f"{centre:.2f} ± {centre * stdev(logs) / math.sqrt(len(logs)):.2f}"


def compare(options: argparse.Namespace, folder: Path) -> None:
    trial = run(options.other, folder, options.chains, FEWEST_STEPS, seed=0)
    steps = max(FEWEST_STEPS, round(FEWEST_STEPS * options.seconds / trial.seconds))
    yields, speeds = [], []
    for seed in range(1, options.seeds + 1):
        ours, other = (run(each, folder, options.chains, steps, seed) for each in (options.lockstep, options.other))
        yields.append((ours.least_ess / ours.gradients) / (other.least_ess / other.gradients))
        speeds.append((ours.gradients / ours.seconds) / (other.gradients / other.seconds))
    rates = [ess_of_gradient * speed for ess_of_gradient, speed in zip(yields, speeds, strict=True)]
    cells = [folder.name, f"{steps:,}", *map(geometric_mean, (rates, yields, speeds))]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev long-runs", description=__doc__)
    parser.add_argument("--lockstep", required=True, help=argparse.SUPPRESS)
    parser.add_argument("other", help="the other build's program")
    parser.add_argument("folders", nargs="+", type=Path, help="each holds a model.stan and a data.json")
    parser.add_argument("--chains", type=int, default=1024)
    parser.add_argument("--seconds", type=float, default=2, help="about how long the other build samples in a run")
    parser.add_argument("--seeds", type=int, default=4, help="pairs of runs for each model")
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error("a standard error needs at least 2 seeds")
    print("| Model | Steps | Least ESS/s | ESS of a gradient | Gradients/s |\n|---|---|---|---|---|")
    for folder in options.folders:
        try:
            compare(options, folder)
        except subprocess.TimeoutExpired as stopped:
            print(f"| {folder.name} | {stopped.cmd[0]} took over {PATIENCE} s | | | |", flush=True)


if __name__ == "__main__":
    main()
