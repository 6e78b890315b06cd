"""A JAX sampler on a posterior. Each core has a process, since two devices in one stall on models that call LAPACK."""

import importlib
import multiprocessing
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from scoring import hand_over


def run_share(*arguments: Any) -> Any:
    return importlib.import_module("jax_samplers").run_share(*arguments)


def prepare(folder: str, method: str, metric: str) -> Callable[[int], dict[str, float]]:
    del os.environ["XLA_FLAGS"]
    context = multiprocessing.get_context("spawn")
    pools = {core: context.Pool(1, os.sched_setaffinity, (0, {core})) for core in os.sched_getaffinity(0)}

    def run(seed: int) -> dict[str, float]:
        pending = [pool.apply_async(run_share, ((folder, method, metric), seed, core)) for core, pool in pools.items()]
        shares, seconds, compiling = zip(*(each.get() for each in pending), strict=True)
        draws = {variable: np.concatenate([share[variable] for share in shares]) for variable in shares[0]}
        return {**hand_over(draws, max(seconds)), "compile": max(compiling)}

    return run
