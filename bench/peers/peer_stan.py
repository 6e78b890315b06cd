"""Stan's NUTS, with a chain on each core."""

import json
import re
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import stan
from scoring import DRAWS, WARMUP, score
from worker import CORES


def prepare(folder: str) -> Callable[[int], dict[str, float]]:
    program, data = (Path(folder) / "model.stan").read_text(), json.loads((Path(folder) / "data.json").read_text())

    def run(seed: int) -> dict[str, float]:
        fit = stan.build(program, data=data, random_seed=seed).sample(
            num_chains=CORES, num_warmup=WARMUP, num_samples=DRAWS
        )
        finished = time.time()
        # Stan's own clock leaves out what pystan spends in carrying the draws to Python.
        clocks = [re.findall(rb"([\d.]+) seconds \(Total\)", output)[0] for output in fit.stan_outputs]
        draws = {name: np.reshape(fit[name], (-1, DRAWS, CORES)).T for name in fit.param_names}
        return {**score(folder, draws, max(map(float, clocks))), "finished": finished}

    return run
