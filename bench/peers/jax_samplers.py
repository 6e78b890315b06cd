"""One core's share of NumPyro's NUTS or BlackJAX's ChEES, in f64. Each is one compiled function of a key."""

import functools
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import blackjax
import jax
import numpy as np
import optax
import posteriors
from numpyro.infer.hmc import hmc
from numpyro.infer.util import initialize_model
from worker import DRAWS, WARMUP

CHEES_CHAINS, CHEES_WARMUP, CHEES_DRAWS = 128, 200, 300


def nuts(model: Any, dense: bool) -> Callable[[Any], Any]:
    def chain(key: Any) -> Any:
        start, advance = hmc(model.potential_fn, algo="NUTS")
        state = start(model.param_info.z, WARMUP, dense_mass=dense, rng_key=key)
        path = jax.lax.scan(lambda now, _: (advance(now), now.z), state, length=WARMUP + DRAWS)[1]
        return jax.vmap(model.postprocess_fn)(jax.tree.map(lambda part: part[WARMUP:], path))

    return lambda key: jax.tree.map(lambda part: part[None], chain(key))


def chees(model: Any, diagonal: bool) -> Callable[[Any], Any]:
    first, unflatten = jax.flatten_util.ravel_pytree(model.param_info.z)

    def log_density(x: Any) -> Any:
        return -model.potential_fn(unflatten(x))

    def ensemble(key: Any) -> Any:
        start_key, tuning_key, key = jax.random.split(key, 3)
        starts = jax.random.uniform(start_key, (CHEES_CHAINS, first.size), minval=-2, maxval=2)
        tuning = blackjax.chees_adaptation(
            log_density, CHEES_CHAINS, mass_matrix_estimation="diagonal" if diagonal else None
        )
        optimiser = optax.adam(0.025, b1=0, b2=0.95)
        (states, parameters), _ = tuning.run(tuning_key, starts, 0.1, optimiser, CHEES_WARMUP)
        advance = jax.vmap(blackjax.dynamic_hmc(log_density, **parameters).step)
        keys = jax.random.split(key, (CHEES_DRAWS, CHEES_CHAINS))
        path = jax.lax.scan(lambda now, own: (advance(own, now)[0], now.position), states, keys)[1]
        return jax.vmap(jax.vmap(lambda x: model.postprocess_fn(unflatten(x))))(path.swapaxes(0, 1))

    return ensemble


@functools.cache
def compiled(folder: str, method: str, metric: str) -> tuple[Callable[[Any], Any], float]:
    """The sampler, and the seconds that compiling it took."""
    jax.config.update("jax_enable_x64", True)
    given = json.loads((Path(folder) / "data.json").read_text())
    data = {key: np.asarray(value) if isinstance(value, list) else value for key, value in given.items()}
    model = initialize_model(jax.random.key(0), getattr(posteriors, Path(folder).name), model_args=(data,))
    sampler = chees(model, metric == "diagonal") if method == "chees" else nuts(model, metric == "dense")
    started = time.perf_counter()
    return jax.jit(sampler).lower(jax.random.PRNGKey(0)).compile(), time.perf_counter() - started


def run_share(job: tuple[str, str, str], seed: int, core: int) -> tuple[dict[str, Any], float, float]:
    sampler, compiling = compiled(*job)
    key, started = jax.random.fold_in(jax.random.PRNGKey(seed), core), time.perf_counter()
    draws = jax.block_until_ready(sampler(key))
    return jax.tree.map(np.asarray, draws), time.perf_counter() - started, compiling
