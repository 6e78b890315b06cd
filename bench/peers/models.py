"""The benchmark models: each Stan program of bench/models, with synthetic data from a seed.

`python models.py FOLDER` writes FOLDER/NAME/model.stan and data.json for each.
"""

import json
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

PROGRAMS = Path(__file__).resolve().parent.parent / "models"
SEED = 1
Data = dict[str, Any]


def bernoulli_logit(random: Generator, logits: Any) -> Any:
    return (random.logistic(size=np.shape(logits)) < logits).astype(int)


def markov_path(random: Generator, moves: list[list[float]], length: int) -> Any:
    path = [0]
    while len(path) < length:
        path.append(int(random.choice(len(moves), p=moves[path[-1]])))
    return np.array(path)


def epidemic(random: Generator) -> Data:
    regions, days, lag, dispersion = 10, 100, 30, 20
    ages = np.arange(1, lag + 1)
    interval = ages**1.6 * np.exp(-0.4 * ages)
    interval /= interval.sum()
    change = random.integers(28, 42, regions)
    cases = []
    for last_free_day in change:
        infected = [random.uniform(5, 15)] * lag
        log_r, drop = random.normal(0.8, 0.1), random.normal(1.1, 0.1)
        for day in range(1, days + 1):
            infected.append(np.exp(log_r - (day > last_free_day) * drop) * (interval @ infected[: -lag - 1 : -1]))
        cases.append(random.negative_binomial(dispersion, dispersion / (dispersion + np.array(infected[lag:]))))
    return {"regions": regions, "days": days, "lag": lag, "interval": interval, "change": change, "cases": cases}


def houses(random: Generator) -> Data:
    rows, districts = 6000, 400
    effects = random.multivariate_normal([1, 0.5], [[0.36, 0.07], [0.07, 0.09]], districts)
    district, x = random.integers(districts, size=rows), random.normal(size=rows)
    y = random.normal(effects[district, 0] + effects[district, 1] * x, 0.8)
    return {"N": rows, "J": districts, "district": district + 1, "x": x, "y": y}


def polls(random: Generator) -> Data:
    rows, states, ages, schools = 12_000, 50, 6, 5
    state, age, school = (random.integers(count, size=rows) for count in (states, ages, schools))
    income = random.normal(size=rows)
    logits = 0.2 + 0.3 * income + random.normal(0, 0.4, states)[state]
    logits += random.normal(0, 0.3, ages)[age] + random.normal(0, 0.2, (ages, schools))[age, school]
    sizes = {"N": rows, "states": states, "ages": ages, "schools": schools}
    groups = {"state": state + 1, "age": age + 1, "school": school + 1}
    return {**sizes, **groups, "income": income, "y": bernoulli_logit(random, logits)}


def regimes(random: Generator) -> Data:
    path = markov_path(random, [[0.9, 0.07, 0.03], [0.05, 0.9, 0.05], [0.03, 0.07, 0.9]], 600)
    return {"T": len(path), "K": 3, "y": random.normal(np.array([-3, 0, 3])[path], np.array([0.9, 0.7, 1.2])[path])}


def smooth(random: Generator) -> Data:
    rows, terms, half_width = 150, 40, 2.6
    x = np.linspace(-1.7, 1.7, rows)
    frequency = np.arange(1, terms + 1) * np.pi / (2 * half_width)
    basis = np.sin(np.outer(x + half_width, frequency)) / np.sqrt(half_width)
    y = random.normal(np.sin(3 * x) * np.exp(-(x**2) / 2), 0.1 + 0.5 * np.exp(-2 * (x - 0.4) ** 2))
    return {"N": rows, "M": terms, "K": 20, "basis": basis, "frequency": frequency, "y": y}


def earnings(random: Generator) -> Data:
    height = random.normal(67, 4, 1200).round()
    return {"N": len(height), "height": height, "earn": random.normal(-60_000 + 1250 * height, 19_000)}


def gaussian_process(random: Generator) -> Data:
    x = np.linspace(-10, 10, 11)
    return {"N": len(x), "x": x, "k": random.poisson(np.exp(3 + 1.3 * np.sin(x / 3)))}


def hidden_markov(random: Generator) -> Data:
    path = markov_path(random, [[0.7, 0.3], [0.1, 0.9]], 100)
    return {"N": len(path), "K": 2, "y": random.normal(np.array([3, 9])[path])}


def item_response(random: Generator) -> Data:
    rows, pupils, items = 1800, 120, 20
    pupil, item = random.integers(pupils, size=rows), random.integers(items, size=rows)
    correct = bernoulli_logit(random, random.normal(size=pupils)[pupil] - random.normal(size=items)[item])
    return {"N": rows, "pupils": pupils, "items": items, "pupil": pupil + 1, "item": item + 1, "correct": correct}


def logistic(random: Generator) -> Data:
    design = np.column_stack([np.ones(1000), random.normal(size=(1000, 24))])
    return {"N": 1000, "D": 25, "X": design, "y": bernoulli_logit(random, design @ random.normal(0, 0.2, 25))}


def mixture(random: Generator) -> Data:
    return {"N": 1000, "y": random.normal(np.where(random.uniform(size=1000) < 0.6, -2.75, 2.75))}


def regression(random: Generator) -> Data:
    design = random.normal(0, 100, (100, 5)) + random.normal(0, 100, (100, 1))
    return {"N": 100, "D": 5, "X": design, "y": random.normal(design.sum(axis=1))}


def schools(random: Generator) -> Data:
    sigma = random.uniform(9, 18, 8)
    return {"J": 8, "y": random.normal(random.normal(8, 4, 8), sigma), "sigma": sigma}


def summer_trend(random: Generator) -> Data:
    years = np.arange(3952, 4014)
    y = random.normal(9.3 + 0.02 * (years - years.mean()), 1.1)
    return {"N": len(years), "x": years, "y": y, "pmualpha": 9.3, "psalpha": 100, "pmubeta": 0, "psbeta": 1 / 30}


def volatility(random: Generator) -> Data:
    variance, shocks = 0.25, []
    for noise in random.normal(size=200):
        shocks.append(np.sqrt(variance) * noise)
        variance = 1.5 + 0.5 * shocks[-1] ** 2 + 0.3 * variance
    return {"T": len(shocks), "y": 5 + np.array(shocks), "sigma1": 0.5}


def within_the_program(_random: Generator) -> Data:
    return {}


LARGE = (epidemic, houses, polls, regimes, smooth)
SMALL = (
    *(earnings, gaussian_process, hidden_markov, item_response, logistic),
    *(mixture, regression, schools, summer_trend, volatility),
)
MAKERS: dict[str, Callable[[Generator], Data]] = {
    **{maker.__name__: maker for maker in (*LARGE, *SMALL)},
    "predators": within_the_program,
    "robertson": within_the_program,
}


def model_folder(name: str, parent: Path) -> Path:
    """Writes the benchmark model of that name within `parent`. Any other name must be a folder with a model.stan."""
    if name not in MAKERS:
        if not (Path(name) / "model.stan").exists():
            sys.exit(f"{name} is neither a folder with a model.stan nor one of {', '.join(MAKERS)}.")
        return Path(name)
    folder = parent / name
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(PROGRAMS / f"{name}.stan", folder / "model.stan")
    data = MAKERS[name](np.random.default_rng(SEED))
    (folder / "data.json").write_text(json.dumps({key: np.asarray(value).tolist() for key, value in data.items()}))
    return folder


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for each in MAKERS:
        model_folder(each, Path(sys.argv[1]))
