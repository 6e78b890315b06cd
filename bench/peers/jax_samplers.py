"""NumPyro's NUTS with a chain on each core, and BlackJAX's ChEES, in f64. Each is one compiled function of a key."""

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
from scoring import DRAWS, WARMUP, score

CHEES_CHAINS, CHEES_WARMUP, CHEES_DRAWS = 128, 200, 300
CORRELATED = ("earnings", "summer_trend")


def nuts(model: Any, dense: bool) -> Callable[[Any], Any]:
    def chain(key: Any) -> Any:
        start, advance = hmc(model.potential_fn, algo="NUTS")
        state = start(model.param_info.z, WARMUP, dense_mass=dense, rng_key=key)
        path = jax.lax.scan(lambda now, _: (advance(now), now.z), state, length=WARMUP + DRAWS)[1]
        return jax.vmap(model.postprocess_fn)(jax.tree.map(lambda part: part[WARMUP:], path))

    return lambda key: jax.tree.map(lambda part: part[None], chain(key))


def chees(model: Any) -> Callable[[Any], Any]:
    first, unflatten = jax.flatten_util.ravel_pytree(model.param_info.z)

    def log_density(x: Any) -> Any:
        return -model.potential_fn(unflatten(x))

    def ensemble(key: Any) -> Any:
        start_key, tuning_key, key = jax.random.split(key, 3)
        starts = jax.random.uniform(start_key, (CHEES_CHAINS, first.size), minval=-2, maxval=2)
        tuning = blackjax.chees_adaptation(log_density, CHEES_CHAINS)
        optimiser = optax.adam(0.025, b1=0, b2=0.95)
        (states, parameters), _ = tuning.run(tuning_key, starts, 0.1, optimiser, CHEES_WARMUP)
        advance = jax.vmap(blackjax.dynamic_hmc(log_density, **parameters).step)
        keys = jax.random.split(key, (CHEES_DRAWS, CHEES_CHAINS))
        path = jax.lax.scan(lambda now, own: (advance(own, now)[0], now.position), states, keys)[1]
        return jax.vmap(jax.vmap(lambda x: model.postprocess_fn(unflatten(x))))(path.swapaxes(0, 1))

    return ensemble


def prepare(folder: str, method: str) -> Callable[[int], dict[str, float]]:
    jax.config.update("jax_enable_x64", True)
    name = Path(folder).name
    given = json.loads((Path(folder) / "data.json").read_text())
    data = {key: np.asarray(value) if isinstance(value, list) else value for key, value in given.items()}
    model = initialize_model(jax.random.key(0), getattr(posteriors, name), model_args=(data,))
    sampler = chees(model) if method == "chees" else nuts(model, dense=name in CORRELATED)

    def keys(seed: int) -> Any:
        return jax.random.split(jax.random.PRNGKey(seed), jax.device_count())

    started = time.perf_counter()
    compiled = jax.pmap(sampler).lower(keys(0)).compile()
    compiling = time.perf_counter() - started

    def run(seed: int) -> dict[str, float]:
        own, started = keys(seed), time.perf_counter()
        shards = jax.block_until_ready(compiled(own))
        seconds = time.perf_counter() - started
        draws = {variable: np.concatenate(np.asarray(part)) for variable, part in shards.items()}
        return {**score(folder, draws, seconds), "compile": compiling}

    return run
