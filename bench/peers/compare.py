"""Times lockstep beside BlackJAX, NumPyro and Stan, in turns, and prints Markdown tables of medians with ranges."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, median

import netCDF4
import numpy as np
from scoring import score
from worker import CORES

WORKER = [sys.executable, str(Path(__file__).with_name("worker.py"))]
Result = dict[str, float]
Runner = Callable[[int], Result]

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
# BlackJAX's ChEES is run where a unit metric suits the posterior.
CHEES = ("logistic", "schools")


class Peer:
    """A worker, which starts at the first call. So that call is cold, and the rest are warm."""

    def __init__(self, scratch: Path, *arguments: str) -> None:
        self.command = [*WORKER, *arguments]
        self.log = scratch / "peer.log"
        self.process: subprocess.Popen[str] | None = None

    def __call__(self, seed: int) -> Result:
        if self.process is None:
            with self.log.open("a") as log:
                pipe = subprocess.PIPE
                self.process = subprocess.Popen(self.command, stdin=pipe, stdout=pipe, stderr=log, text=True)
        assert self.process.stdin and self.process.stdout
        print(seed, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        if not answer:
            sys.exit(f"{' '.join(self.command)} failed:\n{self.log.read_text()[-3000:]}")
        return dict(json.loads(answer))

    def __del__(self) -> None:
        if self.process is not None:
            self.process.communicate()


def ours(program: str, scratch: Path, arguments: list[str], posterior: str = "") -> Runner:
    environment = {**os.environ, "LOCKSTEP_CACHE": tempfile.mkdtemp(dir=scratch)}
    draws = scratch / "draws.nc"

    def run(seed: int) -> Result:
        command = [program, *arguments, "--backend", "cpu", "--json", "--seed", str(seed)]
        command += ["--draws", str(draws)] if posterior else []
        summary = json.loads(subprocess.run(command, capture_output=True, check=True, env=environment).stdout)
        seconds = summary["seconds"]["warmup"] + summary["seconds"]["sampling"]
        if not posterior:
            return {"seconds": seconds}
        with netCDF4.Dataset(draws) as file:
            values = {name: np.asarray(variable[:]) for name, variable in file["posterior"].variables.items()}
        draws.unlink()
        return {**score(posterior, values, seconds), "compile": summary["seconds"]["compile"]}

    return run


def cold_seconds(runner: Runner) -> float:
    started = time.perf_counter()
    runner(0)
    return time.perf_counter() - started


def in_turns(runners: list[Runner], repeats: int) -> list[list[Result]]:
    rounds = [[runner(seed) for runner in runners] for seed in range(1, repeats + 1)]
    return [list(results) for results in zip(*rounds, strict=True)]


def spread(values: list[float]) -> str:
    return f"{median(values):.1e} ({min(values):.1e} to {max(values):.1e})".replace("e+0", "e")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def logistic_table(scratch: Path) -> str:
    random = np.random.default_rng(1)
    design = np.column_stack([np.ones(1000), random.normal(size=(1000, 24))])
    response = random.logistic(size=1000) < design @ random.normal(0, 0.2, 25)
    np.savetxt(scratch / "logistic.csv", np.column_stack([response, design]), "%.5f", ",")
    return str(scratch / "logistic.csv")


def compare_fixed(options: argparse.Namespace, scratch: Path) -> None:
    table = logistic_table(scratch)
    warm_ratios, cold_ratios = [], []
    header("Workload", "Chains", "lockstep, steps/s", "JAX, steps/s", "Warm ratio", "Cold, seconds", "Cold ratio")
    for name, (command, work) in FIXED.items():
        for chains in (1024, 16384) if name in (options.only or FIXED) else ():
            steps = str(work // chains)
            arguments = [*command, "--precision", "f32", "--chains", str(chains), "--warmup", "0", "--steps", steps]
            arguments += ["--data", table] if name == "logistic" else []
            runners: list[Runner] = [ours(options.lockstep, scratch, arguments)]
            runners.append(Peer(scratch, "peer_fixed", name, str(chains), steps, table))
            cold = [cold_seconds(runner) for runner in runners]
            warm = in_turns(runners, options.repeats)
            own, other = ([work / result["seconds"] for result in results] for results in warm)
            warm_ratios.append(median(own) / median(other))
            cold_ratios.append(cold[1] / cold[0])
            times = f"{cold[0]:.1f} against {cold[1]:.1f}"
            row(name, chains, spread(own), spread(other), f"{warm_ratios[-1]:.1f}", times, f"{cold_ratios[-1]:.1f}")
    if warm_ratios:
        print(f"\nGeometric means: warm {geometric_mean(warm_ratios):.1f}, cold {geometric_mean(cold_ratios):.1f}.")


def compile_for_stan(path: Path) -> None:
    if not (Path(os.environ["XDG_CACHE_HOME"]) / f"{path.name}.seconds").exists():
        subprocess.run([*WORKER, "peer_stan", str(path)], input="", capture_output=True, check=True)


def compare_posteriors(options: argparse.Namespace, scratch: Path) -> None:
    ratios: dict[str, list[float]] = {}
    paths = [path for path in sorted(options.posteriors.iterdir()) if not options.only or path.name in options.only]
    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(compile_for_stan, paths))
    header("Posterior", "Sampler", "Least ESS/s", "lockstep's ratio", "Compile, seconds", "Worst mean, in sds")
    for path in paths:
        folder = str(path)
        arguments = ["sample", f"{folder}/model.stan", "--data", f"{folder}/data.json"]
        runners: dict[str, Runner] = {
            "lockstep": ours(options.lockstep, scratch, arguments, folder),
            "Stan": Peer(scratch, "peer_stan", folder),
            "NumPyro": Peer(scratch, "peer_jax", folder, "nuts"),
        }
        if path.name == "gaussian_process":
            del runners["NumPyro"]  # With a device for each core, JAX hangs on this model.
        if path.name in CHEES:
            runners["BlackJAX ChEES"] = Peer(scratch, "peer_jax", folder, "chees")
        warm = in_turns(list(runners.values()), options.repeats)
        rates = [[result["ess"] / result["seconds"] for result in results] for results in warm]
        for name, own, results in zip(runners, rates, warm, strict=True):
            ratio = median(rates[0]) / median(own)
            ratios.setdefault(name, []).append(ratio)
            error = max(result["error"] for result in results)
            row(path.name, name, spread(own), f"{ratio:.1f}", f"{results[0]['compile']:.1f}", f"{error:.3f}")
    print("\nGeometric means: " + ", ".join(f"{name} {geometric_mean(own):.1f}" for name, own in ratios.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lockstep", required=True, help="the program")
    parser.add_argument(
        "--posteriors", type=Path, help="a folder of posteriors, to time in place of the fixed workloads"
    )
    parser.add_argument("--only", nargs="+", help="workloads or posteriors by name")
    parser.add_argument("--repeats", type=int, default=3, help="warm runs for each median")
    options = parser.parse_args()
    cache = Path(options.lockstep).resolve().parent / "peer-cache"
    cache.mkdir(exist_ok=True)
    os.environ["XDG_CACHE_HOME"] = str(cache)
    command = [options.lockstep, "bench", "ehrenfest", "--backend", "cpu", "--chains", "1024", "--no-kernels", "--json"]
    command += ["--seconds", "0.3"]
    machine = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    print(machine["device"], *(f"{name}: {value:.2e}" for name, value in machine["limits"].items()), sep="\n")
    with tempfile.TemporaryDirectory() as scratch:
        (compare_posteriors if options.posteriors else compare_fixed)(options, Path(scratch))


if __name__ == "__main__":
    main()
