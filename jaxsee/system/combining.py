"""From the weighted samples of each device to the survival of a whole mission."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.cpu.series import vector_exp
from jaxsee._core.kernels import kernel
from jaxsee._core.numerics import one_minus_exp, safe_divide
from jaxsee._core.platforms import for_each
from jaxsee._core.tails import log_survival
from jaxsee._core.types import Real, Vector
from jaxsee.system.stacking import BLOCK, Blocks, Rows

# A factor of the survival that rounds to 0 counts as this, which keeps its slope finite.
_LEAST_FACTOR = 1e-7


class Chunk(NamedTuple):
    """By block: its number of samples, and its factors on all fluxes and on the solar ones."""

    counts: Vector
    flux: Vector
    solar: Vector

    @property
    def is_used(self) -> Array:
        """For each sample."""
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


def by_device(rows: Rows, values: Vector) -> Array:
    """Any destructive effect ends a copy, so its effects are summed, onto the first of its rows."""
    own = jnp.where(jnp.asarray(rows.destructive)[:, None], values, 0.0)
    return jax.ops.segment_sum(own, rows.device, len(values))


def log_survivals(rows: Rows, events: Vector) -> Array:
    """By device and sample: ln P(enough copies are left), where each expects ``events``."""

    def of_device(device: tuple[Array, Array, Array]) -> Array:
        events, copies, needed = device
        return lax.cond(
            needed < copies, lambda: log_survival(events, copies, needed), lambda: -copies * events
        )

    return for_each(of_device, (events, rows.copies, rows.needed))


def relative_losses(log_survivals: Array, chunk: Chunk) -> tuple[Array, Array]:
    """Each device's best ln survival, and its losses against that, which cannot all round to 1."""
    used = chunk.is_used[None, :]
    best = lax.stop_gradient(jnp.where(used, log_survivals, -jnp.inf).max(axis=1, keepdims=True))
    return best, one_minus_exp(jnp.where(used, best - log_survivals, 0.0))


def _block_sums(values: Array) -> Array:
    first, *others = jnp.split(values, BLOCK, axis=1)
    return sum(others, first)


def block_losses(losses: Array, weights: Array, chunk: Chunk) -> tuple[Array, Array]:
    """Each device's mean loss c, and in each block the mean of c + w · (loss − c).

    That has the mean of w · loss, but the weights add no noise where the loss is near c, be that
    0 or 1.
    """
    weighted, counts = _block_sums(weights * losses), chunk.counts[None, :]
    mean = weighted.sum(axis=1, keepdims=True) / counts.sum()
    return mean, (weighted + mean * (counts - _block_sums(weights))) / jnp.maximum(counts, 1)


def block_survival(rows: Rows, events: Array, weights: Array, chunk: Chunk) -> Signed:
    """Of all devices together, in each block.

    Given the environment, devices fail independently, so the survival is the product of their
    mean survivals. Those means are over a block. With single samples, the noise of the weights
    would multiply over a long list. A mean with large weights can still come out negative, and to
    drop it would favour the mission.
    """
    best, losses = relative_losses(log_survivals(rows, events), chunk)
    loss = block_losses(losses, weights, chunk)[1]
    is_small = loss < 0.5
    of_small = jnp.log1p(-jnp.where(is_small, loss, 0.0))
    of_large = jnp.log(jnp.maximum(jnp.abs(1 - loss), _LEAST_FACTOR))
    logs = best + jnp.where(is_small, of_small, of_large)
    return Signed(logs.sum(axis=0), jnp.sum(loss > 1, axis=0, dtype=float))


def pulls(rows: Rows, events: Vector, weights: Array, chunk: Chunk) -> Array:
    """The share by which the survival of its block would move if it were all like each sample."""
    losses = relative_losses(log_survivals(rows, events), chunk)[1]
    mean, of_blocks = block_losses(losses, weights, chunk)
    of_blocks = jnp.tile(of_blocks, BLOCK)
    return safe_divide(of_blocks - mean - weights * (losses - mean), 1 - of_blocks).sum(axis=0)


def log_mean_survival(survival: Signed, counts: Vector) -> Array:
    """Over all blocks. It is exact for a tiny loss, and for a tiny survival."""
    shares = counts / counts.sum()
    logs = jnp.where(counts > 0, survival.log, -jnp.inf)
    best = lax.stop_gradient(logs.max())
    ratios = jnp.exp(logs - best)
    losses = jnp.where(survival.negatives % 2 == 1, 1 + ratios, one_minus_exp(best - logs))
    loss = jnp.sum(shares * losses)
    # Only a survival far below its own noise can come out negative. Its size still says that.
    signed = jnp.where(survival.negatives % 2 == 1, -ratios, ratios)
    small = jnp.log(jnp.abs(jnp.sum(shares * signed)))
    return best + jnp.where(loss < 0.5, jnp.log1p(-jnp.where(loss < 0.5, loss, 0.0)), small)
