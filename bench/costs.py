"""What clusters save, and what reported values and rows cost, each as a ratio of runs that are made in turns."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

CRITICAL_ISING = ["simulate", "ising", "--set", "size=128", "--set", "beta=0.4406868", "--set", "start=cold"]
GROUPS = """
data { int N; }
transformed data {
  array[N] int group; vector[N] x; vector[N] y;
  for (n in 1:N) {
    group[n] = 1 + (n * 37) % 100;
    x[n] = sin(1.0 * n);
    y[n] = cos(1.0 * group[n]) + x[n] + sin(0.7 * n * n);
  }
}
parameters { vector[100] level; real slope; real<lower=0> sigma; }
model { level ~ std_normal(); y ~ normal(level[group] + slope * x, sigma); }
generated quantities {
  vector[N] log_lik;
  for (n in 1:N) log_lik[n] = normal_lpdf(y[n] | level[group[n]] + slope * x[n], sigma);
}
"""


@dataclass
class Run:
    summary: dict[str, Any]
    seconds: float
    megabytes: float


def run(arguments: list[str], cache: str) -> Run:
    started = time.perf_counter()
    command = [sys.argv[1], *arguments, "--backend", "cpu", "--json"]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, env={**os.environ, "LOCKSTEP_CACHE": cache}
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status != 0:
            sys.exit(f"{' '.join(command)} failed.")
        output.seek(0)
        return Run(json.load(output), seconds, usage.ru_maxrss / 1024)


def compare(title: str, first: list[str], second: list[str], scratch: str) -> None:
    """The second over the first, as medians of three."""
    rounds = []
    for _ in range(3):
        cache = tempfile.mkdtemp(dir=scratch)
        rounds.append([run(job, cache) for job in (first, second, first, second)])
    cold, warm = (median(each[k + 1].seconds / each[k].seconds for each in rounds) for k in (0, 2))
    base, other = rounds[-1][2:]
    print(f"{title}: {cold:.2f} times as long with an empty cache, and {warm:.2f} with a warm one", end=" ")
    print(f"({base.seconds:.2f} s and {base.megabytes:.0f} MB to {other.seconds:.2f} s and {other.megabytes:.0f} MB).")


def clusters(scratch: str) -> None:
    rates = []
    for update, warmup, steps in (("metropolis", 15_000, 100_000), ("cluster", 100, 500)):
        sizes = ["--chains", "32", "--warmup", str(warmup), "--steps", str(steps), "--precision", "f32"]
        summary = run([*CRITICAL_ISING, "--set", f"update={update}", *sizes], scratch).summary
        figures = summary["observables"]["magnetization"]
        rates.append(figures["ess"] / summary["seconds"]["sampling"])
        print(f"Critical Ising, {update}: tau_int {figures['tau_int']:.3g}, and {rates[-1]:.3g} ESS a second.")
    print(f"Clusters lead by {rates[1] / rates[0]:.0f} times.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(scratch) / "groups.stan"
        program.write_text(GROUPS)
        small, large = (["sample", str(program), "--set", f"N={rows}", "--ess", "1000"] for rows in (4000, 40_000))
        without = ["--skip", "log_lik"]
        compare("A log_lik for each of 4,000 rows", [*small, *without], small, scratch)
        compare("Ten times the rows", [*small, *without], [*large, *without], scratch)
        for folder in map(Path, sys.argv[2:]):
            job = ["sample", str(folder / "model.stan"), "--data", str(folder / "data.json"), "--ess", "1000"]
            compare(f"log_lik in {folder.name}", [*job, *without], job, scratch)
        clusters(scratch)


if __name__ == "__main__":
    main()
