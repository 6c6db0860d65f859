"""The survival of assemblies that have spares.

The copies of an assembly share the draws of its parts, so its loss is not linear in theirs. One
weight for a whole assembly would be the product of all its parts' weights, and leave few samples
alive. So the parts take their toll in turn: each moves the chances of how many spares are left by
its own weighted mean, and since their draws are independent, the chain has the exact mean.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln

from jaxsee._core.numerics import one_minus_exp
from jaxsee.system.blocks import Chunk, Signed, block_means
from jaxsee.system.spares import NO_CHANCE, Spares, log_enough_left
from jaxsee.system.stacking import Features, Rows

# A factor of the survival that rounds to 0 counts as this, which keeps its slope finite.
_LEAST_FACTOR = 1e-15


def _log_moves(events: Array, own: Spares, left: np.ndarray) -> Array:
    """ln of the chance to go from each number of spares ``left`` to each that is no higher.

    It is binomial for hot spares and Poisson for cold ones, which differ in the copies powered.
    """
    powered = jnp.asarray(own.needed + jnp.where(own.cold, 0, left), float)
    lost = np.maximum(left[:, None] - left[None, :], 0).astype(float)
    log_products = jnp.cumsum(jnp.log(powered))
    log_ways = log_products[:, None] - log_products[None, :] - gammaln(lost + 1)
    log_each = jnp.log(jnp.where(own.cold, events, one_minus_exp(events)) + NO_CHANCE)
    of_the_rest = powered[None, :, None] * events[None, None, :]
    return log_ways[:, :, None] + lost[:, :, None] * log_each[None, None, :] - of_the_rest


def _after_a_device(
    chances: Array, events: Array, weights: Array, own: Spares, chunk: Chunk, features: Features
) -> tuple[Array, Signed]:
    """``chances`` are by spares left and block, given that the assembly still works."""
    left, spares = np.arange(features.most_spares + 1), own.copies - own.needed
    cold = own.cold if features.cold else None
    logs = jax.vmap(lambda n: log_enough_left(events, own.needed + n, own.needed, cold))(left)
    # Against the best survival, the moves cannot all round to 0.
    best = lax.stop_gradient(jnp.where(chunk.is_used, logs[spares], -jnp.inf).max())
    can_move = (left[None, :] <= left[:, None]) & (left[:, None] <= spares)
    counts = can_move[:, :, None] & chunk.is_used[None, None, :]
    moves = jnp.exp(jnp.where(counts, _log_moves(events, own, left) - best, -jnp.inf))

    def in_blocks(values: Array) -> Array:
        means = block_means(values.reshape(-1, events.size), weights[None, :], chunk)[1]
        return means.reshape(*values.shape[:-1], -1)

    loss = jnp.sum(chances * in_blocks(one_minus_exp(-logs)), axis=0)
    moved = jnp.sum(chances[:, None, :] * in_blocks(moves), axis=0)
    size, is_small = moved.sum(axis=0), loss < 0.5
    has_size = jnp.abs(size) > _LEAST_FACTOR
    size = jnp.where(has_size, size, _LEAST_FACTOR)
    of_small = jnp.log1p(-jnp.where(is_small, loss, 0.0))
    log = jnp.where(is_small, of_small, best + jnp.log(jnp.abs(size)))
    factor = Signed(log, jnp.asarray(size < 0, float))
    return jnp.where(has_size[None, :], moved / size[None, :], chances), factor


def chain_survivals(
    rows: Rows, events: Array, weights: Array, chunk: Chunk, features: Features
) -> Signed:
    """By row and block: its factor on the survival of its assembly, if that has spares.

    ``events`` are −ln of the survival of each device, in one copy of the assembly.
    """
    left, blocks = np.arange(features.most_spares + 1), chunk.counts.size

    def step(
        chances: Array, row: tuple[Spares, Array, Array, Array, Array]
    ) -> tuple[Array, Signed]:
        own, starts, takes_part, events, weights = row
        all_left = jnp.asarray(left == own.copies - own.needed, float)
        chances = jnp.where(starts, all_left[:, None], chances)
        return lax.cond(
            takes_part,
            lambda: _after_a_device(chances, events, weights, own, chunk, features),
            lambda: (chances, Signed(jnp.zeros(blocks), jnp.zeros(blocks))),
        )

    can_fail = rows.device.summed(jnp.asarray(rows.destructive, int)) > 0
    takes_part = can_fail & (rows.assembly.needed < rows.assembly.copies)
    starts = jnp.arange(len(events)) == rows.assembly.first
    each = rows.assembly, starts, takes_part, events, weights
    return lax.scan(jax.checkpoint(step), jnp.zeros((left.size, blocks)), each)[1]
