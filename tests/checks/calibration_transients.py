"""Problems for test_calibration.py whose answers are snapshots, passages and displacements."""

import math

import numpy as np
from calibration_problems import Problem
from scipy import linalg

DECAY = "state { int n = 20; } jumps { rate (n) n -= 1; }"
POLYA = "state { int red = 1; } step { red += bernoulli_rng(red / (t + 3)); }"
QUEUE = "state { int n = 0; } jumps { rate (1) n += 1; rate (2 * (n > 0)) n -= 1; }"
RATES = np.array([[-3.0, 2, 1], [1, -1, 0], [0, 10, -10]])
RATES_FILE = {"q.csv": "from,a,b,c\na,-3,2,1\nb,1,-1,0\nc,0,10,-10\n"}


def process(text, truths, *options):
    return Problem(["simulate", "p.process", *options], truths, {"p.process": text}, seeds=30)


def built_in(name, truths, *options, files=None):
    return Problem(["simulate", name, *options], truths, files or {}, seeds=30)


def brownian_ergodicity_breaking(lag, steps):
    """By Isserlis's theorem, from the overlaps of the windows."""
    starts = np.arange(steps - lag + 1)
    overlaps = np.maximum(lag - np.abs(starts[:, None] - starts), 0)
    return float(2 * np.mean(overlaps**2) / lag**2)


def ring_correlation(size, beta, distance):
    along = math.tanh(beta)
    return (along**distance + along ** (size - distance)) / (1 + along**size)


DISPLACEMENTS = {
    "msd.x.0.ensemble": 10,
    "msd.x.0.time_averaged": 10,
    "msd.x.0.ergodicity_breaking": brownian_ergodicity_breaking(10, 200),
}
RING = ["--set=dims=1", "--set=size=20", "--set=correlation=2", "--chains=64"]

TRANSIENTS = {
    "decay": process(
        DECAY,
        {"snapshots.0.observables.n": 20 / math.e, "passage.time": sum(1 / n for n in range(1, 21))},
        "--times=1",
        "--until=n == 0",
    ),
    "Polya's urn": process(POLYA, {"snapshots.0.observables.red": 1 + 30 / 3}, "--times=30"),
    "queue": process(QUEUE, {"n": 1}, "--warmup=60", "--steps=400", "--chains=128"),
    "ruin": built_in("walk", {"passage.time": 21, "passage.observables.x": 0}, "--until=x == -3 || x == 7"),
    "exit from an interval": built_in("brownian", {"passage.time": 1}, "--until=abs(x) >= 1"),
    "displacement": built_in("brownian", DISPLACEMENTS, "--set=dt=1", "--steps=200", "--msd=x", "--lags=10"),
    "rates at a time": built_in(
        "q.csv", {"snapshots.0.observables.state[b]": linalg.expm(RATES)[0, 1]}, "--times=1", files=RATES_FILE
    ),
    "rates until a state": built_in("q.csv", {"passage.time": 3}, "--until=x == c", files=RATES_FILE),
    "ring": built_in("ising", {"correlation[2]": ring_correlation(20, 0.4, 2)}, *RING),
}
