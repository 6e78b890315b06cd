"""The ten benchmark posteriors as NumPyro models. Each takes the Stan program's data, as arrays."""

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
