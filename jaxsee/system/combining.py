"""From the weighted samples of each device to the survival of a whole mission."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsee._core.numerics import one_minus_exp, safe_divide
from jaxsee._core.types import Vector
from jaxsee.system.blocks import Chunk, Signed, block_means, block_sums
from jaxsee.system.spare_assemblies import chain_survivals
from jaxsee.system.spares import log_survivals
from jaxsee.system.stacking import BLOCK, Features, Rows

# A factor of the survival that rounds to 0 counts as this, which keeps its slope finite.
_LEAST_FACTOR = 1e-7


def by_device(rows: Rows, values: Vector) -> Array:
    """Any destructive effect ends a copy, so its effects are summed, onto the first of its rows."""
    return rows.device.summed(jnp.where(jnp.asarray(rows.destructive)[:, None], values, 0.0))


def _relative_losses(rows: Rows, logs: Array, chunk: Chunk) -> tuple[Array, Array]:
    """Each device's best ln survival, and its losses against that, which cannot all round to 1.

    It counts in every copy of its assembly. If that has spares, it is left to their chain.
    """
    copies = jnp.where(rows.assembly.needed < rows.assembly.copies, 0, rows.assembly.copies)
    logs, used = logs * jnp.asarray(copies, float)[:, None], chunk.is_used[None, :]
    best = lax.stop_gradient(jnp.where(used, logs, -jnp.inf).max(axis=1, keepdims=True))
    return best, one_minus_exp(jnp.where(used, best - logs, 0.0))


def row_survivals(
    rows: Rows, events: Array, weights: Array, chunk: Chunk, features: Features
) -> Signed:
    """By row and block: the factors whose product is the survival of all devices together.

    Given the environment, devices fail independently, so the survival is the product of their
    mean survivals. Those means are over a block. With single samples, the noise of the weights
    would multiply over a long list. A mean with large weights can still come out negative, and to
    drop it would favour the mission.
    """
    logs = log_survivals(rows.device, events, features.cold)
    best, losses = _relative_losses(rows, logs, chunk)
    loss = block_means(losses, weights, chunk)[1]
    is_small = loss < 0.5
    of_small = jnp.log1p(-jnp.where(is_small, loss, 0.0))
    of_large = jnp.log(jnp.maximum(jnp.abs(1 - loss), _LEAST_FACTOR))
    found = Signed(best + jnp.where(is_small, of_small, of_large), jnp.asarray(loss > 1, float))
    if not features.most_spares:
        return found
    return jax.tree.map(jnp.add, found, chain_survivals(rows, -logs, weights, chunk, features))


def pulls(rows: Rows, events: Vector, weights: Array, chunk: Chunk, features: Features) -> Array:
    """The share by which the survival of its block would move if it were all like each sample."""
    logs = log_survivals(rows.device, events, features.cold)
    losses = _relative_losses(rows, logs, chunk)[1]
    mean, of_blocks = block_means(losses, weights, chunk)
    of_blocks = jnp.tile(of_blocks, BLOCK)
    found = safe_divide(of_blocks - mean - weights * (losses - mean), 1 - of_blocks).sum(axis=0)
    if not features.most_spares:
        return found
    # In a chain, that is the slope of ln survival in the sample's weight, against its block's.
    slopes = jax.grad(lambda w: chain_survivals(rows, -logs, w, chunk, features).log.sum())(weights)
    own = jnp.sum(weights * slopes, axis=0, keepdims=True)
    return found + (jnp.tile(chunk.counts, BLOCK) * own[0] - jnp.tile(block_sums(own)[0], BLOCK))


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
