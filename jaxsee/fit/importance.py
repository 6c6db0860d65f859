"""Adaptive importance sampling of the posterior.

Onset, width and shape are mapped to three standard normals under the prior. The proposal is a
mixture of Student-t kernels, each shaped by the Fisher information at its own centre, so the
mixture bends with a ridge. Tempering walks the centres from the prior to the posterior. σsat is
drawn around its best value for each shape. The last rounds keep the mixture fixed, and their
weights are exact whatever the earlier rounds did.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtr

from jaxsee._domains import Real
from jaxsee.fit import likelihood
from jaxsee.fit.prior import Prior
from jaxsee.fit.runs import Counts

# All rounds have one size, so that they compile once and the memory stays small for many runs.
_ADAPTING_ROUNDS, _KEPT_ROUNDS = 12, 16
_KERNELS, _DRAWS_A_KERNEL = 256, 8
UNIFORMS = (_ADAPTING_ROUNDS + _KEPT_ROUNDS, 6, _DRAWS_A_KERNEL, _KERNELS)
_TEMPERATURES = np.geomspace(1e-8, 1.0, 33)
_ROUND_ESS = 100.0
# Short kernels fit the bends of a thin ridge, and long ones run along it.
_STIFFNESS = np.array([1.0, 2.0, 8.0, 64.0])
# Every 16th kernel stays on the prior, which bounds the weights.
_DEFENSIVE = 16


class Weighted(NamedTuple):
    """Rows of ``parameters``: ln σsat, onset, ln W, ln s. ``scores`` are the three normals."""

    scores: Array
    parameters: Array
    log_base: Array
    log_likelihood: Array


def _shape(counts: Counts, prior: Prior, z: Array) -> tuple[likelihood.Shape, Array]:
    """The likelihood's shape, with slopes in z, and (onset, ln W, ln s)."""
    edge = jnp.minimum(likelihood.first_event(counts), prior.onset_max)
    span = edge - prior.onset_min
    gap = span * ndtr(-z[0])
    log_width = jnp.log(prior.width_median) + prior.width_spread * z[1]
    log_shape = jnp.log(prior.shape_median) + prior.shape_spread * z[2]
    shape = likelihood.shape_at(counts, counts.x - edge + gap, log_width, log_shape)
    gap_slope = -span * jnp.exp(-(z[0] ** 2) / 2) / math.sqrt(2 * math.pi)
    chain = (gap_slope, prior.width_spread, prior.shape_spread)
    slopes: Any = tuple(slope * link for slope, link in zip(shape.slopes, chain, strict=True))
    onset = jnp.maximum(edge - gap, 0.0)
    return shape._replace(slopes=slopes), jnp.stack([onset, log_width, log_shape])


def _weigh(counts: Counts, prior: Prior, z: Array, uniform: Array) -> tuple[Array, Array, Array]:
    """Draw σsat from a truncated logistic; give parameters, ln(prior/proposal), ln likelihood."""
    shape, others = _shape(counts, prior, z)
    low, high = jnp.log(prior.sigma_min), jnp.log(prior.sigma_max)
    high = jnp.maximum(high, low + 1e-3)
    best = likelihood.best_log_sigma(counts, shape.log_counts)
    centre = jnp.clip(best, low, high)
    n = counts.events
    weight = jnp.sum(n if counts.variance is None else n / (1 + counts.variance * n))
    # Against a bound the likelihood falls off faster than it does around its peak.
    scale = 1 / (jnp.sqrt(weight) / 0.7 + weight * -jnp.expm1(-jnp.abs(best - centre)) / 2)
    first, last = jax.nn.sigmoid((low - centre) / scale), jax.nn.sigmoid((high - centre) / scale)
    level = jnp.clip(first + uniform * (last - first), 1e-6, 1 - 1e-6)
    log_sigma = centre + scale * (jnp.log(level) - jnp.log1p(-level))
    log_proposal = jnp.log(level * (1 - level) / (scale * (last - first)))
    log_likelihood = -likelihood.deviance(counts, shape.log_counts, log_sigma) / 2
    width, power = jnp.exp(others[1]), jnp.exp(others[2])
    allowed = (width >= prior.width_min) & (width <= prior.width_max)
    allowed &= (power >= prior.shape_min) & (power <= prior.shape_max)
    allowed &= jnp.isfinite(log_likelihood + log_proposal)
    return (
        jnp.append(log_sigma, others),
        jnp.where(allowed, -jnp.sum(z**2) / 2 - log_proposal, -jnp.inf),
        jnp.where(allowed, log_likelihood, 0.0),
    )


def _kernel_factor(
    counts: Counts, prior: Prior, z: Array, temperature: Array, stiffness: Array
) -> Any:
    shape, _ = _shape(counts, prior, z)
    best = likelihood.best_log_sigma(counts, shape.log_counts)
    log_sigma = jnp.clip(best, jnp.log(prior.sigma_min), jnp.log(prior.sigma_max))
    _, information = likelihood.score_and_information(counts, shape, log_sigma, best == log_sigma)
    information = jnp.where(jnp.isfinite(information.sum()), information, 0.0)
    return likelihood.cholesky(temperature * information + stiffness * jnp.eye(3))


def _round(
    counts: Counts, prior: Prior, uniform: Array, centres: Array, temperature: Real
) -> Weighted:
    kernels, draws = _KERNELS, _KERNELS * _DRAWS_A_KERNEL
    on_prior = np.arange(kernels) % _DEFENSIVE == 0
    centres = jnp.where(on_prior, 0.0, centres)
    factor = jax.vmap(_kernel_factor, in_axes=(None, None, 1, 0, 0))(
        counts,
        prior,
        centres,
        jnp.where(on_prior, 0.0, temperature),
        jnp.asarray(np.resize(_STIFFNESS, kernels)),
    )
    normal = math.sqrt(2) * lax.erf_inv(2 * uniform[:3] - 1)
    student = normal / jnp.sqrt(-jnp.log(uniform[3] * uniform[4]) / 2)
    z = (centres[:, None, :] + likelihood.solve_upper(factor, student)).reshape(3, draws)

    def add_kernel(density: Array, kernel: Any) -> tuple[Array, None]:
        centre, (a, b, c, d, e, f) = kernel
        x0, x1, x2 = z - centre[:, None]
        distance2 = (a * x0 + b * x1 + d * x2) ** 2 + (c * x1 + e * x2) ** 2 + (f * x2) ** 2
        return density + a * c * f * lax.rsqrt(1 + distance2 / 4) ** 7, None

    density, _ = lax.scan(add_kernel, jnp.zeros(draws), (centres.T, factor))
    parameters, log_base, log_likelihood = jax.vmap(
        _weigh, in_axes=(None, None, 1, 0), out_axes=(1, 0, 0)
    )(counts, prior, z, uniform[5].ravel())
    return Weighted(z, parameters, log_base - jnp.log(density + 1e-30), log_likelihood)


def effective_size(weights: Array) -> Array:
    return 1 / jnp.sum(weights**2, axis=-1)


def pick(weights: Array, count: int) -> Array:
    """Systematic resampling: ``count`` indices, in rising order, in proportion to the weights."""
    total = jnp.cumsum(weights)
    return jnp.searchsorted(total, (jnp.arange(count) + 0.5) / count * total[-1])


def weighted_draws(counts: Counts, prior: Prior, uniforms: Array) -> tuple[Weighted, Array]:
    """Draws and their normalised weights, from uniform numbers in the shape ``UNIFORMS``."""

    def advance(mixture: tuple[Array, Array], turn: Any) -> tuple[tuple[Array, Array], Weighted]:
        uniform, adapting = turn
        drawn = _round(counts, prior, uniform, *mixture)
        return lax.cond(adapting, _adapted, lambda _: mixture, drawn), drawn

    adapting = np.arange(len(uniforms)) < _ADAPTING_ROUNDS
    on_prior = (jnp.zeros((3, _KERNELS)), jnp.zeros(()))
    _, rounds = lax.scan(advance, on_prior, (uniforms, adapting))

    def joined(values: Array) -> Array:
        return jnp.moveaxis(values[_ADAPTING_ROUNDS:], 0, -2).reshape(*values.shape[1:-1], -1)

    kept = jax.tree.map(joined, rounds)
    return kept, jax.nn.softmax(kept.log_base + kept.log_likelihood)


def _adapted(drawn: Weighted) -> tuple[Array, Array]:
    """New centres, at the highest temperature that leaves enough effective draws."""
    tempered = jax.nn.softmax(drawn.log_base + _TEMPERATURES[:, None] * drawn.log_likelihood)
    size = effective_size(tempered)
    enough = size >= jnp.minimum(_ROUND_ESS, size.max() / 2)
    chosen = _TEMPERATURES.size - 1 - jnp.argmax(enough[::-1])
    centres = drawn.scores[:, pick(tempered[chosen], _KERNELS)]
    return centres, jnp.asarray(_TEMPERATURES, float)[chosen]
