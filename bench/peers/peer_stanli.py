"""stanli's NUTS, with a chain on each core. It interprets the program, so it has nothing to compile."""

import time
from collections.abc import Callable
from pathlib import Path

from scoring import hand_over
from worker import CORES, DRAWS, WARMUP


def prepare(folder: str, metric: str) -> Callable[[int], dict[str, float]]:
    started = time.perf_counter()
    import stanli

    data = Path(folder) / "data.json"
    model = stanli.Model(stan_file=f"{folder}/model.stan", data=str(data) if data.exists() else None)
    loading = time.perf_counter() - started

    def run(seed: int) -> dict[str, float]:
        begun = time.perf_counter()
        kind = {"diagonal": "diag_e", "dense": "dense_e"}[metric]
        fit = model.sample(chains=CORES, seed=seed, warmup=WARMUP, samples=DRAWS, metric=kind, refresh=0)
        seconds = time.perf_counter() - begun + loading
        return {**hand_over({name: fit.draws(name) for name in fit.variables}, seconds), "compile": 0}

    return run
