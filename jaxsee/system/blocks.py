"""Weighted samples, in blocks that share their environment."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.cpu.series import vector_exp
from jaxsee._core.kernels import kernel
from jaxsee._core.types import Real, Vector
from jaxsee.system.stacking import BLOCK, Blocks


class Chunk(NamedTuple):
    """By block: its number of samples, and its factors on all fluxes and on the solar ones."""

    counts: Vector
    flux: Vector
    solar: Vector

    @property
    def is_used(self) -> Array:
        """For each sample. Those that are used come first."""
        return (jnp.arange(BLOCK)[:, None] < self.counts[None, :]).ravel()

    def daily(self, rates: Array, has_solar: bool) -> Array:
        """By row and sample, from rates by row, spectrum and sample."""
        total = rates[:, 0]
        if has_solar:
            total += rates[:, 1] * jnp.tile(self.solar, BLOCK)[None, :]
        return total * jnp.tile(self.flux, BLOCK)[None, :]


class Signed(NamedTuple):
    """A product, as ln of its size and the number of its factors that are negative."""

    log: Vector
    negatives: Vector

    def product(self) -> "Signed":
        """Over the first axis."""
        return Signed(self.log.sum(axis=0), self.negatives.sum(axis=0))


@kernel
def chunks_of(blocks: Blocks, flux_deviation: Real, solar_deviation: Real) -> Chunk:
    """The factor on all fluxes has the median 1, and that on the solar particles the mean 1."""
    solar = jnp.exp(solar_deviation * blocks.solar_normal)
    solar *= blocks.counts.sum() / jnp.sum(solar * blocks.counts)
    return Chunk(blocks.counts, jnp.exp(flux_deviation * blocks.flux_normal), solar)


def weights_of(log_weights: Array, chunk: Chunk) -> Array:
    """By row and sample, with a mean of 1 over the samples that are used."""
    used = chunk.is_used[None, :]
    log_weights = jnp.where(used, log_weights, -jnp.inf)
    below_the_top = log_weights - lax.stop_gradient(log_weights.max(axis=1, keepdims=True))
    weights = jnp.where(used, vector_exp(jnp.maximum(below_the_top, -80.0)), 0.0)
    return weights * (chunk.counts.sum() / weights.sum(axis=1, keepdims=True))


def resampled_places(weights: Array, chunk: Chunk) -> Array:
    """By row and sample: the places of draws that weigh the same, by systematic resampling."""
    reached = jnp.floor(jnp.cumsum(weights, axis=1) + 0.5).astype(jnp.int32)
    rows = jnp.arange(len(weights))[:, None]
    used_up = jnp.zeros(weights.shape, jnp.int32).at[rows, reached].add(1, mode="drop")
    return jnp.minimum(jnp.cumsum(used_up, axis=1), chunk.counts.sum().astype(jnp.int32) - 1)


def block_sums(values: Array) -> Array:
    first, *others = jnp.split(values, BLOCK, axis=1)
    return sum(others, first)


def block_means(values: Array, weights: Array, chunk: Chunk) -> tuple[Array, Array]:
    """Each row's weighted mean c, and in each block the mean of c + w · (value − c).

    That has the mean of w · value, but the weights add no noise where the value is near c, be that
    0 or 1.
    """
    weighted, counts = block_sums(weights * values), chunk.counts[None, :]
    mean = weighted.sum(axis=1, keepdims=True) / counts.sum()
    return mean, (weighted + mean * (counts - block_sums(weights))) / jnp.maximum(counts, 1)
