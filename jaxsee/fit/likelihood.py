"""The likelihood of counts under a Weibull: Poisson, or negative binomial with a fluence error.

σsat only scales the expected counts, so it is solved for at each shape. That leaves three
parameters, and straightens the ridge along which σsat and the width run away together.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsee._core.numerics import one_minus_exp, safe_log
from jaxsee._core.types import Real, Truth, Vector
from jaxsee.fit.runs import Counts

_LOG_NOTHING = -1e4


class Shape(NamedTuple):
    """ln of expected counts for σsat = 1, and its slopes in (−onset, ln W, ln s)."""

    log_counts: Array
    slopes: tuple[Array, Array, Array]


def first_event(counts: Counts) -> Array:
    return jnp.min(jnp.where(counts.events > 0, counts.x, jnp.inf))


def shape_at(counts: Counts, excess: Vector, log_width: Real, log_shape: Real) -> Shape:
    """``excess`` is x − onset, which callers can form without cancellation."""
    live = (excess > 0) & (counts.exposure > 0)
    excess = jnp.where(live, excess, 1.0)
    power = jnp.exp(log_shape)
    log_t = power * (jnp.log(excess) - log_width)
    t = jnp.exp(jnp.clip(log_t, -30.0, 4.0))
    fraction = one_minus_exp(t)
    log_fraction = jnp.log(fraction) + jnp.minimum(log_t + 30.0, 0.0)
    slope = jnp.where(live, t * (1 - fraction) / fraction, 0.0)
    log_counts = jnp.where(live, counts.log_exposure + log_fraction, _LOG_NOTHING)
    return Shape(log_counts, (slope * power / excess, -slope * power, slope * log_t))


def expected(log_counts: Array, log_sigma: Real) -> Array:
    return jnp.exp(jnp.minimum(log_counts + log_sigma, 60.0))


def best_log_sigma(counts: Counts, log_counts: Array) -> Array:
    n, variance = counts.events, counts.variance
    peak = jnp.max(log_counts)
    relative = jnp.exp(log_counts - peak)
    if variance is None:
        return jnp.log(n.sum() / relative.sum()) - peak
    weight = 1 / (1 + variance * n)
    scale = jnp.sum(weight * n) / jnp.sum(weight * relative)
    for _ in range(4):
        mean = scale * relative
        damping = 1 / (1 + variance * mean)
        step = jnp.sum((n - mean) * damping) / jnp.sum(mean * damping**2 / weight)
        scale *= jnp.exp(jnp.clip(step, -1.5, 1.5))
    return jnp.log(scale) - peak


def deviance(counts: Counts, log_counts: Array, log_sigma: Real) -> Array:
    """Twice the log-likelihood lost against a model that hits every count."""
    n = counts.events
    mean = expected(log_counts, log_sigma)
    log_ratio = log_counts + log_sigma - safe_log(n, 0.0)
    if counts.variance is None:
        return 2 * jnp.sum(mean - n - n * log_ratio)
    variance = jnp.maximum(counts.variance, 1e-12)
    # Near the optimum the logarithms cancel, which float32 cannot afford with large counts.
    near = (jnp.abs(log_ratio) < 1) & (n > 0)
    excess = n * jnp.expm1(jnp.where(near, log_ratio, 0.0)) / (1 + variance * n)
    spread = jnp.log1p(variance * jnp.where(near, excess, mean))
    spread -= jnp.where(near, 0.0, jnp.log1p(variance * n))
    # Where the scatter outweighs the counting error, they cancel far from the optimum too.
    cancels = near | ((variance * n > 1) & (log_ratio > -60))
    close = jnp.log1p(jnp.expm1(-jnp.where(cancels, log_ratio, 0.0)) / (1 + variance * n))
    return 2 * jnp.sum(n * jnp.where(cancels, close, spread - log_ratio) + spread / variance)


def score_and_information(
    counts: Counts, shape: Shape, log_sigma: Real, sigma_free: Truth
) -> tuple[Array, Array]:
    """Gradient of the log-likelihood and Fisher information, in the three shape parameters."""
    mean = expected(shape.log_counts, log_sigma)
    damping = 1.0 if counts.variance is None else 1 / (1 + counts.variance * mean)
    weight, residual = mean * damping, (counts.events - mean) * damping
    slopes = jnp.stack(shape.slopes)
    # A free σsat absorbs whatever change is common to all runs.
    common = jnp.sum(slopes * weight, axis=1, keepdims=True) / jnp.maximum(weight.sum(), 1e-30)
    slopes = slopes - jnp.where(sigma_free, common, 0.0)
    information = jnp.sum(slopes[:, None] * slopes[None, :] * weight, axis=2)
    return jnp.sum(slopes * residual, axis=1), information


def cholesky(matrix: Array) -> tuple[Array, ...]:
    """The lower factor (a; b c; d e f) of a 3 × 3 matrix; LAPACK is slow for so small a one."""
    floor = jnp.finfo(matrix.dtype).eps
    a = jnp.sqrt(matrix[0, 0])
    b, d = matrix[1, 0] / a, matrix[2, 0] / a
    c = jnp.sqrt(jnp.maximum(matrix[1, 1] - b * b, floor * matrix[1, 1]))
    e = (matrix[2, 1] - b * d) / c
    return a, b, c, d, e, jnp.sqrt(jnp.maximum(matrix[2, 2] - d * d - e * e, floor * matrix[2, 2]))


def solve_upper(factor: tuple[Array, ...], y: Array | tuple[Array, ...]) -> Array:
    """x with Lᵀx = y."""
    a, b, c, d, e, f = factor
    third = y[2] / f
    second = (y[1] - e * third) / c
    return jnp.stack([(y[0] - b * second - d * third) / a, second, third])


def solve(matrix: Array, y: Array) -> Array:
    a, b, c, d, e, f = factor = cholesky(matrix)
    first = y[0] / a
    second = (y[1] - b * first) / c
    return solve_upper(factor, (first, second, (y[2] - d * first - e * second) / f))
