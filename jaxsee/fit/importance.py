"""Adaptive importance sampling of the posterior of one Weibull.

The proposal is a mixture of Student-t kernels, each shaped by the Fisher information at its own
centre, so the mixture bends with a ridge. Tempering walks the centres from the prior to the
posterior. The last rounds keep the mixture fixed, and their weights are exact whatever the earlier
rounds did.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsee._core.numerics import if_any, sorted_cell
from jaxsee._core.platforms import summed
from jaxsee.fit import likelihood
from jaxsee.fit.model import Draw, Model

# All rounds have one size, so that they compile once and the memory stays small for many runs.
_ADAPTING_ROUNDS, _KEPT_ROUNDS = 12, 16
_KERNELS, _DRAWS_A_KERNEL = 256, 8
_TEMPERATURES = np.geomspace(1e-8, 1.0, 33)
_ROUND_ESS = 100.0
# Short kernels fit the bends of a thin ridge, and long ones run along it.
_STIFFNESS = np.array([1.0, 2.0, 8.0, 64.0])
# Every 16th kernel stays on the prior, which bounds the weights.
_DEFENSIVE = 16
_NO_WEIGHT = 1e-12


class Weighted(NamedTuple):
    """The draws run along the last axis. Their mean weight is the evidence for the model."""

    scores: Array
    draws: Draw
    log_weights: Array
    ess: Array


class _Round(NamedTuple):
    scores: Array
    draws: Draw
    log_base: Array
    log_likelihood: Array


class _Kernel(NamedTuple):
    """The root of its precision: a triangle for the curve's scores, and a number for others."""

    centre: Array
    of_curve: tuple[Array, ...]
    of_scatters: Array


def _uniforms_shape(model: Model) -> tuple[int, ...]:
    """Beside its scores, a draw takes two numbers for Student's t and one for σsat."""
    return (_ADAPTING_ROUNDS + _KEPT_ROUNDS, model.dimensions + 3, _DRAWS_A_KERNEL, _KERNELS)


def uniforms_needed(model: Model) -> int:
    return math.prod(_uniforms_shape(model))


def _kernel(model: Model, centre: Array, temperature: Array, stiffness: Array) -> _Kernel:
    of_curve, of_scatters = model.information(centre)
    return _Kernel(
        centre,
        likelihood.cholesky(temperature * of_curve + stiffness * jnp.eye(3)),
        jnp.sqrt(temperature * of_scatters + 1),
    )


def _log_density(scores: Array, kernels: _Kernel) -> Array:
    """Of the mixture, whose kernels have 4 degrees of freedom."""
    size = len(scores)

    def of_kernel(kernel: _Kernel) -> Array:
        a, b, c, d, e, f = kernel.of_curve
        x0, x1, x2, *others = scores - kernel.centre[:, None]
        distance2 = (a * x0 + b * x1 + d * x2) ** 2 + (c * x1 + e * x2) ** 2 + (f * x2) ** 2
        distance2 += sum((g * x) ** 2 for g, x in zip(kernel.of_scatters, others, strict=True))
        height = a * c * f * math.prod(kernel.of_scatters)
        return height * lax.rsqrt(1 + distance2 / 4) ** (4 + size)

    density = summed(of_kernel, kernels, scores.shape[1:])
    constant = math.lgamma(2 + size / 2) - size / 2 * math.log(4 * math.pi) - math.log(_KERNELS)
    return jnp.log(density + 1e-30) + constant


def _round(model: Model, uniform: Array, centres: Array, temperature: Array) -> _Round:
    size, on_prior = model.dimensions, np.arange(_KERNELS) % _DEFENSIVE == 0
    centres = jnp.where(on_prior, 0.0, centres)
    kernels = jax.vmap(_kernel, in_axes=(None, 1, 0, 0))(
        model,
        centres,
        jnp.where(on_prior, 0.0, temperature),
        jnp.asarray(np.resize(_STIFFNESS, _KERNELS)),
    )
    normal = math.sqrt(2) * lax.erf_inv(2 * uniform[:size] - 1)
    student = normal / jnp.sqrt(-jnp.log(uniform[size] * uniform[size + 1]) / 2)
    offsets = [
        likelihood.solve_upper(kernels.of_curve, student),
        student[3:] / kernels.of_scatters.T[:, None, :],
    ]
    scores = (centres[:, None, :] + jnp.concatenate(offsets)).reshape(size, -1)
    draws, log_base, log_likelihood = model.weigh_all(scores, uniform[-1].ravel())
    log_prior = -(jnp.sum(scores**2, axis=0) + size * math.log(2 * math.pi)) / 2
    log_base += log_prior - _log_density(scores, kernels)
    return _Round(scores, draws, log_base, log_likelihood)


def effective_size(weights: Array) -> Array:
    return 1 / jnp.sum(weights**2, axis=-1)


def pick(weights: Array, count: int) -> Array:
    """Systematic resampling: ``count`` indices, in rising order, in proportion to the weights."""
    total = jnp.cumsum(weights)
    # Sums made in parallel round unevenly, so they can rise at a draw that has no weight.
    total = lax.cummax(jnp.where(weights > _NO_WEIGHT * total[-1], total, 0.0))
    return sorted_cell(jnp.append(0.0, total), (jnp.arange(count) + 0.5) / count * total[-1])


def weighted_draws(model: Model, uniforms: Array) -> Weighted:
    """Draws from ``uniforms_needed`` uniform numbers."""
    uniforms = uniforms.reshape(_uniforms_shape(model))

    def advance(
        mixture: tuple[Array, Array], turn: tuple[Array, Array]
    ) -> tuple[tuple[Array, Array], _Round]:
        uniform, adapting = turn
        drawn = _round(model, uniform, *mixture)
        adapted = if_any(adapting, lambda: _adapted(drawn))
        return jax.tree.map(lambda new, old: jnp.where(adapting, new, old), adapted, mixture), drawn

    adapting = jnp.arange(len(uniforms)) < _ADAPTING_ROUNDS
    on_prior = (jnp.zeros((model.dimensions, _KERNELS)), jnp.zeros(()))
    _, rounds = lax.scan(advance, on_prior, (uniforms, adapting))

    def joined(values: Array) -> Array:
        return jnp.moveaxis(values[_ADAPTING_ROUNDS:], 0, -2).reshape(*values.shape[1:-1], -1)

    kept = jax.tree.map(joined, rounds)
    log_weights = kept.log_base + kept.log_likelihood
    ess = effective_size(jax.nn.softmax(log_weights))
    return Weighted(kept.scores, kept.draws, log_weights, ess)


def _adapted(drawn: _Round) -> tuple[Array, Array]:
    """New centres, at the highest temperature that leaves enough effective draws."""
    tempered = jax.nn.softmax(drawn.log_base + _TEMPERATURES[:, None] * drawn.log_likelihood)
    size = effective_size(tempered)
    enough = size >= jnp.minimum(_ROUND_ESS, size.max() / 2)
    chosen = _TEMPERATURES.size - 1 - jnp.argmax(enough[::-1])
    centres = drawn.scores[:, pick(tempered[chosen], _KERNELS)]
    return centres, jnp.asarray(_TEMPERATURES, float)[chosen]
