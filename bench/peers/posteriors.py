"""The benchmark posteriors as NumPyro models. Each takes the Stan program's data, as arrays."""

from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from numpyro import deterministic, factor, sample
from numpyro.distributions import constraints

Data = dict[str, Any]


def flat(name: str, support: Any = constraints.real, *shape: int) -> Any:
    return sample(name, dist.ImproperUniform(support, (), shape))


def earnings(data: Data) -> None:
    sigma, beta = flat("sigma", constraints.positive), flat("beta", constraints.real, 2)
    sample("earn", dist.Normal(beta[0] + beta[1] * data["height"], sigma), obs=data["earn"])


def gaussian_process(data: Data) -> None:
    rho, alpha = sample("rho", dist.Gamma(25, 4)), sample("alpha", dist.HalfNormal(2))
    white = sample("white", dist.Normal().expand([data["N"]]))
    gap = (data["x"][:, None] - data["x"]) ** 2
    covariance = alpha**2 * jnp.exp(-gap / (2 * rho**2)) + 1e-10 * jnp.eye(data["N"])
    f = deterministic("f", jnp.linalg.cholesky(covariance) @ white)
    factor("k", jnp.sum(data["k"] * f - jnp.exp(f)))


def hidden_markov(data: Data) -> None:
    log_move = jnp.log(jnp.stack([sample(name, dist.Dirichlet(jnp.ones(2))) for name in ("theta1", "theta2")]))
    mu = flat("mu", constraints.positive_ordered_vector, 2)
    emissions = -0.5 * (data["y"][:, None] - mu) ** 2

    def advance(belief: Any, emission: Any) -> tuple[Any, None]:
        return jnp.logaddexp(belief[0] + log_move[0], belief[1] + log_move[1]) + emission, None

    belief = jax.lax.scan(advance, emissions[0], emissions[1:])[0]
    factor("y", jax.nn.logsumexp(belief) - jnp.sum((mu - jnp.array([3, 10])) ** 2) / 2)


def item_response(data: Data) -> None:
    spread = sample("spread", dist.LogNormal(0, 0.5))
    z = sample("z", dist.Normal().expand([data["pupils"]]))
    difficulty = sample("difficulty", dist.Normal(0, 2).expand([data["items"]]))
    logits = spread * z[data["pupil"] - 1] - difficulty[data["item"] - 1]
    sample("correct", dist.Bernoulli(logits=logits), obs=data["correct"])


def logistic(data: Data) -> None:
    beta = sample("beta", dist.Normal().expand([data["D"]]))
    sample("y", dist.Bernoulli(logits=data["X"] @ beta), obs=data["y"])


def mixture(data: Data) -> None:
    theta, mu = sample("theta", dist.Beta(5, 5)), flat("mu", constraints.ordered_vector, 2)
    sigma = sample("sigma", dist.HalfNormal(2).expand([2]))
    first, second = (dist.Normal(mu[k], sigma[k]).log_prob(data["y"]) for k in (0, 1))
    factor("y", jnp.sum(jnp.logaddexp(jnp.log(theta) + first, jnp.log1p(-theta) + second)) - mu @ mu / 8)


def regression(data: Data) -> None:
    beta, sigma = sample("beta", dist.Normal(0, 10).expand([data["D"]])), sample("sigma", dist.HalfNormal(10))
    sample("y", dist.Normal(data["X"] @ beta, sigma), obs=data["y"])


def schools(data: Data) -> None:
    mu, tau = sample("mu", dist.Normal(0, 5)), sample("tau", dist.HalfCauchy(5))
    theta = deterministic("theta", mu + tau * sample("z", dist.Normal().expand([data["J"]])))
    sample("y", dist.Normal(theta, data["sigma"]), obs=data["y"])


def summer_trend(data: Data) -> None:
    alpha = sample("alpha", dist.Normal(data["pmualpha"], data["psalpha"]))
    beta = sample("beta", dist.Normal(data["pmubeta"], data["psbeta"]))
    sample("y", dist.Normal(alpha + beta * data["x"], flat("sigma", constraints.positive)), obs=data["y"])


def volatility(data: Data) -> None:
    mu, alpha0, alpha1 = flat("mu"), flat("alpha0", constraints.positive), sample("alpha1", dist.Uniform())
    beta1 = deterministic("beta1", (1 - alpha1) * sample("share", dist.Uniform()))
    shocks = (data["y"] - mu) ** 2
    variances = jax.lax.scan(lambda v, shock: (alpha0 + alpha1 * shock + beta1 * v, v), data["sigma1"] ** 2, shocks)[1]
    factor("y", jnp.log1p(-alpha1) - jnp.sum(jnp.log(variances) + shocks / variances) / 2)


def epidemic(data: Data) -> None:
    regions = [data["regions"]]
    seed_size, phi = sample("seed_size", dist.Exponential(0.1).expand(regions)), sample("phi", dist.Gamma(2, 0.1))
    log_r = sample("log_r", dist.Normal(0.7, 0.3).expand(regions))
    drop = sample("drop", dist.Normal(1, 0.5).expand(regions))
    rates = jnp.exp(log_r - (jnp.arange(1, data["days"] + 1)[:, None] > data["change"]) * drop)

    def advance(past: Any, rate: Any) -> tuple[Any, Any]:
        today = rate * (data["interval"] @ past)
        return jnp.concatenate([today[None], past[:-1]]), today

    infected = jax.lax.scan(advance, jnp.tile(seed_size, (data["lag"], 1)), rates)[1]
    sample("cases", dist.NegativeBinomial2(infected.T, phi), obs=data["cases"])


def houses(data: Data) -> None:
    mean_effect, sigma = sample("mean_effect", dist.Normal(0, 5).expand([2])), sample("sigma", dist.Exponential(1))
    spread, root = sample("spread", dist.Exponential(1).expand([2])), sample("L", dist.LKJCholesky(2, 2))
    z = sample("z", dist.Normal().expand([2, data["J"]]))
    own = deterministic("effect", mean_effect + (spread[:, None] * root @ z).T)[data["district"] - 1]
    log_lik = dist.Normal(own[:, 0] + own[:, 1] * data["x"], sigma).log_prob(data["y"])
    factor("y", deterministic("log_lik", log_lik).sum())


def polls(data: Data) -> None:
    base, slope = (sample(name, dist.Normal(0, 5)) for name in ("base", "slope"))
    spread = sample("spread", dist.HalfNormal(1).expand([3]))
    by_state = sample("by_state", dist.Normal(0, spread[0]).expand([data["states"]]))
    by_age = sample("by_age", dist.Normal(0, spread[1]).expand([data["ages"]]))
    by_both = sample("by_both", dist.Normal(0, spread[2]).expand([data["ages"], data["schools"]]))
    groups = by_state[data["state"] - 1] + (by_age[:, None] + by_both)[data["age"] - 1, data["school"] - 1]
    sample("y", dist.Bernoulli(logits=base + slope * data["income"] + groups), obs=data["y"])


def regimes(data: Data) -> None:
    count = data["K"]
    log_move = jnp.log(sample("move", dist.Dirichlet(jnp.ones((count, count)))))
    centre = flat("centre", constraints.ordered_vector, count)
    width = sample("width", dist.LogNormal(0, 0.3).expand([count]))
    emissions = dist.Normal(centre, width).log_prob(data["y"][:, None])

    def advance(belief: Any, emission: Any) -> tuple[Any, Any]:
        following = jax.nn.logsumexp(belief[:, None] + log_move, axis=0) + emission
        return following, following

    forward = deterministic("forward", jax.lax.scan(advance, emissions[0] - jnp.log(count), emissions[1:])[1])
    factor("y", jax.nn.logsumexp(forward[-1]) - centre @ centre / 32)


def smooth(data: Data) -> None:
    level, height = sample("level", dist.Normal(0, 2).expand([2])), sample("height", dist.HalfNormal(1.5).expand([2]))
    reach = sample("reach", dist.InverseGamma(3, 1).expand([2]))

    def curve(k: int, name: str, terms: int) -> Any:
        decay = jnp.exp(-((reach[k] * data["frequency"][:terms]) ** 2) / 4)
        weights = height[k] * jnp.sqrt(jnp.sqrt(2 * jnp.pi) * reach[k]) * decay
        return level[k] + data["basis"][:, :terms] @ (weights * sample(name, dist.Normal().expand([terms])))

    sample("y", dist.Normal(curve(0, "u", data["M"]), jnp.exp(curve(1, "v", data["K"]))), obs=data["y"])
