"""The fixed workloads in f32, under jit, vmap and scan. BlackJAX has no Ehrenfest or Ising, so those are plain JAX."""

import time
from collections.abc import Callable
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np

# A chain is (its first state, a step from a key and a state, what is observed of a state).
Chain = tuple[Any, Callable[[Any, Any], Any], Callable[[Any], Any]]


def quartic() -> Chain:
    walk = blackjax.normal_random_walk(lambda x: -(x**4), jnp.float32(1))
    return walk.init(jnp.float32(0)), lambda key, state: walk.step(key, state)[0], lambda state: state.position


def ehrenfest() -> Chain:
    return jnp.float32(50), lambda key, x: x + jnp.where(100 * jax.random.uniform(key) < x, -1, 1), lambda x: x


def ising() -> Chain:
    colours = np.indices((32, 32)).sum(axis=0) % 2

    def neighbours(spins: Any) -> Any:
        return sum(jnp.roll(spins, shift, axis) for shift in (1, -1) for axis in (0, 1))

    def sweep(key: Any, spins: Any) -> Any:
        limit = -jnp.log(jax.random.uniform(key, spins.shape)) / (2 * 0.4)
        for colour in (0, 1):
            spins = jnp.where((colours == colour) & (spins * neighbours(spins) < limit), -spins, spins)
        return spins

    return jnp.ones((32, 32), jnp.int8), sweep, lambda spins: -jnp.mean(spins * neighbours(spins)) / 2


def hmc(log_density: Callable[[Any], Any], dim: int, step: float, leapfrogs: int, jitter: float) -> Chain:
    kernel = blackjax.hmc.build_kernel()

    def advance(key: Any, state: Any) -> Any:
        size_key, key = jax.random.split(key)
        size = step * (1 + jitter * jax.random.uniform(size_key, minval=-1, maxval=1)) if jitter else step
        return kernel(key, state, log_density, size, jnp.ones(dim), leapfrogs)[0]

    return blackjax.hmc.init(jnp.zeros(dim), log_density), advance, lambda state: state.position


def scales() -> Chain:
    precisions = jnp.asarray((100 / np.arange(1, 101)) ** 2, jnp.float32)
    return hmc(lambda x: -jnp.sum(precisions * x * x) / 2, 100, 0.013, 150, 0.2)


def logistic(path: str) -> Chain:
    table = jnp.asarray(np.loadtxt(path, delimiter=","), jnp.float32)
    response, design = table[:, 0], table[:, 1:]

    def log_density(beta: Any) -> Any:
        predictor = design @ beta
        return jnp.sum(response * predictor - jax.nn.softplus(predictor)) - beta @ beta / 2

    return hmc(log_density, design.shape[1], 0.04, 10, 0)


def prepare(name: str, chains: str, steps: str, table: str) -> Callable[[int], dict[str, float]]:
    makers = {"quartic": quartic, "ehrenfest": ehrenfest, "ising": ising, "scales": scales}
    first, advance, observe = logistic(table) if name == "logistic" else makers[name]()
    each = int(chains) // jax.device_count()

    def step(carry: Any, key: Any) -> tuple[Any, None]:
        states, sums, squares = carry
        states = jax.vmap(advance)(jax.random.split(key, each), states)
        seen = jax.vmap(observe)(states)
        return (states, sums + seen, squares + seen * seen), None

    @jax.pmap
    def shard(key: Any) -> Any:
        states = jax.tree.map(lambda part: jnp.broadcast_to(part, (each, *jnp.shape(part))), first)
        zeros = jnp.zeros_like(jax.vmap(observe)(states))
        return jax.lax.scan(step, (states, zeros, zeros), jax.random.split(key, int(steps)))[0][1:]

    def run(seed: int) -> dict[str, float]:
        keys = jax.random.split(jax.random.key(seed), jax.device_count())
        started = time.perf_counter()
        sums, _ = jax.block_until_ready(shard(keys))
        return {"seconds": time.perf_counter() - started, "mean": float(np.mean(np.asarray(sums))) / int(steps)}

    return run
