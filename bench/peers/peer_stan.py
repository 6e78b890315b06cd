"""Stan's NUTS, with a chain on each core. Compiled models are kept, each with the time that it took."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import stan
from scoring import DRAWS, WARMUP, score
from worker import CORES


def prepare(folder: str) -> Callable[[int], dict[str, float]]:
    program, data = (Path(folder) / "model.stan").read_text(), json.loads((Path(folder) / "data.json").read_text())

    record = Path(os.environ["XDG_CACHE_HOME"]) / f"{Path(folder).name}.seconds"
    if not record.exists():
        started = sum(os.times()[:4])  # Processor time, since several models compile at once.
        stan.build(program, data=data)
        record.write_text(str(sum(os.times()[:4]) - started))

    def run(seed: int) -> dict[str, float]:
        fit = stan.build(program, data=data, random_seed=seed).sample(
            num_chains=CORES, num_warmup=WARMUP, num_samples=DRAWS
        )
        # Stan's own clock leaves out what pystan spends in carrying the draws to Python.
        clocks = [re.findall(rb"([\d.]+) seconds \(Total\)", output)[0] for output in fit.stan_outputs]
        draws = {name: np.reshape(fit[name], (-1, DRAWS, CORES)).T for name in fit.param_names}
        return {**score(folder, draws, max(map(float, clocks))), "compile": float(record.read_text())}

    return run
